"""The app configuration, which adds the hook that drops a purged session's activity counts."""

from django.apps import AppConfig


class WorkbenchConfig(AppConfig):
    name = "workbench"

    def ready(self) -> None:
        from sessions import hooks
        from workbench.queries import overview  # noqa: F401 (the worker renews its figure)
        from workbench.services import inspection

        hooks.purging.add(inspection.delete_activity)
