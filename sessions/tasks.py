"""Periodic Celery tasks for lifecycle rules, the trash, idempotency keys, statistics and outdated sessions."""

from celery import shared_task

from memoryui.lib.tasks import limit_concurrency
from sessions import stats_cache
from sessions.services import appending, lifecycle, rederiving, trash


@shared_task
@limit_concurrency(2)
def run_due_strategies() -> None:
    lifecycle.run_due_strategies()


@shared_task
@limit_concurrency(1)
def purge_trash() -> None:
    trash.purge_trash()


@shared_task
def forget_idempotency_keys() -> None:
    appending.forget_idempotency_keys()


@shared_task
@limit_concurrency(1)
def renew_figures() -> None:
    stats_cache.renew_due()


@shared_task
@limit_concurrency(1)
def rederive_sessions() -> None:
    rederiving.rederive_sessions()
