from django.apps import AppConfig


class WorkbenchConfig(AppConfig):
    name = "workbench"

    def ready(self) -> None:
        from sessions import hooks
        from workbench.services import inspection

        hooks.purging.add(inspection.forget_session)
