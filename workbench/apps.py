"""The app configuration, which adds the hooks by which purging, redaction and erasure reach this app's rows."""

from django.apps import AppConfig


class WorkbenchConfig(AppConfig):
    name = "workbench"

    def ready(self) -> None:
        from privacy import hooks as privacy_hooks
        from sessions import hooks
        from sessions.filters.switches import SWITCHES
        from workbench import preview_notes
        from workbench.flags import privacy as flags
        from workbench.queries import overview  # noqa: F401 (the worker renews its figure)
        from workbench.queries.session_filters import WORKBENCH_SWITCHES
        from workbench.services import inspection

        SWITCHES.update(WORKBENCH_SWITCHES)
        hooks.events_written.add(inspection.on_events_written)
        hooks.purging.add(inspection.delete_activity)
        hooks.purging.add(flags.delete_flags)
        privacy_hooks.counting_redactions.add(flags.count_redactions)
        privacy_hooks.redacting.add(flags.redact)
        privacy_hooks.exporting.add(flags.export)
        privacy_hooks.before_erasing.add(flags.erase)
        hooks.preview_notes.add(preview_notes.flag_notes)
        hooks.preview_notes.add(preview_notes.finding_notes)
