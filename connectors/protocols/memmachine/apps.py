"""App config of the MemMachine protocol."""

from django.apps import AppConfig


class MemMachineConfig(AppConfig):
    name = "connectors.protocols.memmachine"
