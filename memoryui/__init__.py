"""The Django project: settings, URLs, the `memoryui` command, the server's processes and shared helpers."""

__version__ = "0.1.0"
