from django.apps import AppConfig


class ConnectorsConfig(AppConfig):
    name = "connectors"

    def ready(self) -> None:
        from connectors.services import forgetting
        from privacy import hooks

        hooks.scrubbing.add(forgetting.scrub_records)
        hooks.erasure_hold.add(forgetting.holds_upload)
