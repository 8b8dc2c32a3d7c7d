"""Celery task that deletes old mem0 jobs."""

from celery import shared_task

from connectors.protocols.mem0.services import adding


@shared_task
def forget_jobs() -> None:
    adding.delete_old_jobs()
