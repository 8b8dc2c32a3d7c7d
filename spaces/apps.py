"""The app configuration, which gives `teams` the titles of spaces through its hook."""

from django.apps import AppConfig


class SpacesConfig(AppConfig):
    name = "spaces"

    def ready(self) -> None:
        from spaces import queries
        from teams import hooks

        hooks.space_labels.add(queries.space_labels)
