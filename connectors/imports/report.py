"""The report of an import: what it added, skipped and assumed."""

from dataclasses import dataclass, field

_MAX_PROBLEMS = 100


@dataclass
class Report:
    """The counts and messages that an import fills in as it runs. Pages and the command show them."""

    sessions: int = 0
    events: int = 0
    memories: int = 0
    unchanged: int = 0  # Conversations that were all there already.
    skipped: int = 0
    branches: int = 0  # Messages on abandoned branches, which are left out.
    formats: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # Why, for the first of the skipped.
    notes: list[str] = field(default_factory=list)  # What was assumed or changed.
    warnings: list[str] = field(default_factory=list)  # Why the result looks wrong, and what mends it.

    def skip(self, place: str, reason: str) -> None:
        self.skipped += 1
        if len(self.problems) < _MAX_PROBLEMS:
            self.problems.append(f"{place}: {reason}")

    def note(self, words: str) -> None:
        if words not in self.notes and len(self.notes) < _MAX_PROBLEMS:
            self.notes.append(words)

    def warn(self, words: str) -> None:
        if words not in self.warnings:
            self.warnings.append(words)

    def add_format(self, label: str) -> None:
        """Note the name of a format that was found."""
        if label not in self.formats:
            self.formats.append(label)
