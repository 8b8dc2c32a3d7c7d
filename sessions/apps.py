"""App configuration, which connects the trash to the hooks of spaces."""

from django.apps import AppConfig


class SessionsConfig(AppConfig):
    name = "sessions"
    label = "conversations"  # "sessions" is Django's own.

    def ready(self) -> None:
        from sessions.services import trash
        from spaces import hooks

        hooks.space_changed.add(trash.on_space_changed)
        hooks.purge_batch.add(trash.purge_space_batch)
