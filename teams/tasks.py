"""The Celery task that deletes old audit entries, invitations and browser sessions."""

from celery import shared_task
from django.contrib.sessions.backends.db import SessionStore

from teams.services import audit, invitations


@shared_task
def clean_up() -> None:
    audit.prune()
    invitations.delete_expired()
    SessionStore.clear_expired()
