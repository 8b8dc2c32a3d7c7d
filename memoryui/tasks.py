"""The Celery heartbeat task, by which the System page and the metrics know that the worker is alive."""

from celery import shared_task
from django.core.cache import cache
from django.utils import timezone

HEARTBEAT = "heartbeat"


@shared_task
def heartbeat() -> None:
    """Record the time. That this ran shows that the beat, the broker and a worker all work."""
    cache.set(HEARTBEAT, timezone.now(), timeout=None)
