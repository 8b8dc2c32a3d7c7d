"""App config of the Dynamiq protocol. It registers the redaction hooks."""

from django.apps import AppConfig


class DynamiqConfig(AppConfig):
    name = "connectors.protocols.dynamiq"

    def ready(self) -> None:
        from connectors.protocols.dynamiq import privacy
        from privacy import hooks

        hooks.counting_redactions.add(privacy.count_redactions)
        hooks.redacting.add(privacy.redact)
