"""App config of the mem0 protocol. It registers the hooks that give extracted memories their mem0 ids and options."""

from django.apps import AppConfig


class Mem0Config(AppConfig):
    name = "connectors.protocols.mem0"

    def ready(self) -> None:
        from connectors.protocols.mem0 import scopes
        from memories import hooks

        hooks.scope_of.add(scopes.scope_of)
        hooks.labels_of.add(scopes.labels_of)
