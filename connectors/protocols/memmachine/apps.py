from django.apps import AppConfig


class MemMachineConfig(AppConfig):
    name = "connectors.protocols.memmachine"
