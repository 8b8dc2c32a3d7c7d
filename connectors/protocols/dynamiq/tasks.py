"""Celery task that moves to the trash the sessions which a Dynamiq agent cleared and did not post again."""

from celery import shared_task

from connectors.protocols.dynamiq import services
from memoryui.lib.tasks import limit_concurrency


@shared_task
@limit_concurrency(1)
def trash_cleared_sessions() -> None:
    services.trash_cleared()
