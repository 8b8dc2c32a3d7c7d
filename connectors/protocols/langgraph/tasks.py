from celery import shared_task

from connectors.protocols.langgraph.services import store
from memoryui.lib.tasks import at_most


@shared_task
@at_most(1)
def drop_expired_items() -> None:
    store.drop_expired()
