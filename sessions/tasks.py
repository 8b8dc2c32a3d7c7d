from celery import shared_task

from sessions.services import events, lifecycle, trash


@shared_task
def run_due_strategies() -> None:
    lifecycle.run_due_strategies()


@shared_task
def purge_trash() -> None:
    trash.purge_trash()


@shared_task
def forget_idempotency_keys() -> None:
    events.forget_idempotency_keys()
