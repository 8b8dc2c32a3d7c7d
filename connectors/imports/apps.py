"""The imports app's configuration, which registers its hooks for redaction and erasure."""

from django.apps import AppConfig


class ImportsConfig(AppConfig):
    name = "connectors.imports"
    label = "connectors"  # Its tables and migrations are stored under this label.

    def ready(self) -> None:
        from connectors.imports.services import privacy
        from privacy import hooks

        hooks.scrubbing.add(privacy.scrub_records)
        hooks.erasure_hold.add(privacy.holds_upload)
