from django.apps import AppConfig


class ConnectorsConfig(AppConfig):
    name = "connectors"

    def ready(self) -> None:
        from connectors import services
        from privacy import hooks

        hooks.scrubbing.add(services.scrub_records)
        hooks.erasure_hold.add(services.holds_upload)
