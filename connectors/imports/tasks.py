"""Celery tasks that run and undo imports, and read connected stores."""

from celery import shared_task

from connectors.imports.services import stores, undoing, uploads
from memoryui.lib.tasks import limit_concurrency


@shared_task
@limit_concurrency(2)
def run_imports() -> None:
    undoing.undo_imports()
    uploads.run_imports()


@shared_task
@limit_concurrency(2)
def read_due_stores() -> None:
    stores.read_due_stores()
