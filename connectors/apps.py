from django.apps import AppConfig


class ConnectorsConfig(AppConfig):
    name = "connectors"

    def ready(self) -> None:
        from connectors.services import uploads
        from privacy import hooks

        hooks.scrubbing.add(uploads.scrub_records)
        hooks.erasure_hold.add(uploads.holds_upload)
