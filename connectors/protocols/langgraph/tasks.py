"""Celery task that deletes the LangGraph store items whose time to live has run out."""

from celery import shared_task

from connectors.protocols.langgraph.services import store
from memoryui.lib.tasks import limit_concurrency


@shared_task
@limit_concurrency(1)
def drop_expired_items() -> None:
    store.drop_expired()
