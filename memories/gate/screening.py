"""Passes an extractor's findings through the gate."""

from memories.extractors.base import Findings, Window


def screen(window: Window, findings: Findings) -> None:
    """Move each of the window's candidates that must not become a memory to `findings.refused`, with its reason."""
