"""The app configuration, which adds the hooks that keep the index and the recall log up to date."""

from django.apps import AppConfig


class RecallConfig(AppConfig):
    name = "recall"

    def ready(self) -> None:
        from memories import hooks as memory_hooks
        from recall import queries
        from recall.services import embedding, indexing, log
        from sessions import hooks as session_hooks
        from spaces import hooks as space_hooks

        session_hooks.rows_for_new_events.add(indexing.passages_of)
        session_hooks.events_written.add(indexing.on_events_changed)
        session_hooks.events_added.add(embedding.on_events_written)
        session_hooks.events_written.add(embedding.on_events_written)
        session_hooks.events_rederived.add(indexing.on_events_rederived)
        session_hooks.purging.add(log.forget_session)
        memory_hooks.memory_written.add(indexing.index_memory)
        memory_hooks.memory_written.add(embedding.on_memory_written)
        space_hooks.space_changed.add(embedding.on_space_changed)
        space_hooks.purge_batch.add(log.purge_space_batch)
        space_hooks.status_counts.add(queries.status_counts)
