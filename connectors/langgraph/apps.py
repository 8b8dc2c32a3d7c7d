from django.apps import AppConfig


class LangGraphConfig(AppConfig):
    name = "connectors.langgraph"

    def ready(self) -> None:
        from connectors.langgraph.services import corrections, forgetting, store
        from memories import hooks as memory_hooks
        from privacy import hooks as privacy_hooks
        from sessions import hooks as session_hooks

        session_hooks.events_written.add(corrections.follow_events)
        session_hooks.purging.add(forgetting.purge)
        memory_hooks.memory_written.add(store.check_edit)
        privacy_hooks.counting_redactions.add(forgetting.count_redactions)
        privacy_hooks.redacting.add(forgetting.redact)
        privacy_hooks.erasing.add(forgetting.keep_label_out)
        privacy_hooks.erasing_events.add(forgetting.forget_events)
        privacy_hooks.memories_naming.add(forgetting.items_naming)
        privacy_hooks.exporting.add(forgetting.states_of)
