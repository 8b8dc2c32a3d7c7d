from django.apps import AppConfig


class DynamiqConfig(AppConfig):
    name = "connectors.dynamiq"

    def ready(self) -> None:
        from connectors.dynamiq import forgetting
        from privacy import hooks

        hooks.counting_redactions.add(forgetting.count_redactions)
        hooks.redacting.add(forgetting.redact)
