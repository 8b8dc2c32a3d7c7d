from dataclasses import dataclass, field

_MAX_PROBLEMS = 100


@dataclass
class Report:
    sessions: int = 0
    events: int = 0
    memories: int = 0
    unchanged: int = 0  # Conversations that were all there already.
    skipped: int = 0
    branches: int = 0  # Messages on abandoned branches, which are left out.
    formats: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # Why, for the first of the skipped.
    notes: list[str] = field(default_factory=list)  # What was assumed or changed.

    def skip(self, place: str, reason: str) -> None:
        self.skipped += 1
        if len(self.problems) < _MAX_PROBLEMS:
            self.problems.append(f"{place}: {reason}")

    def note(self, words: str) -> None:
        if words not in self.notes and len(self.notes) < _MAX_PROBLEMS:
            self.notes.append(words)

    def read_as(self, label: str) -> None:
        if label not in self.formats:
            self.formats.append(label)
