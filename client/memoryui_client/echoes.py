"""The echoes of a correction, and the change that fixes them."""

from dataclasses import dataclass

from memoryui_client._fields import Remote


@dataclass
class Echo(Remote):
    """An event or a memory that still repeats words that a correction removed. `kind` says which.

    Set `proposed` to your own text before you pass it to `Session.fix_echoes`. If it has several `passages`, each a
    dict with `text` and `proposed`, set theirs.
    """

    id: str
    kind: str
    place: str
    session_id: str | None
    sequence_id: int | None
    memory_id: str | None
    version: int
    text: str
    proposed: str
    passages: list[dict[str, str]]

    def _as_choice(self) -> dict[str, object]:
        texts = [each["proposed"] for each in self.passages]
        is_edited_whole = self.proposed != self._listed_proposal
        return {"id": self.id, "version": self.version, "texts": [self.proposed] if is_edited_whole else texts}

    def _refresh(self, data: dict) -> None:
        super()._refresh(data)
        self._listed_proposal = self.proposed


class Echoes(list[Echo]):
    """A list of echoes. `truncated` is true if a limit was reached, so that there may be more."""

    truncated = False


@dataclass
class Change(Remote):
    """Edits of `changed` events and memories, which are undone together. `change_id` is None if there were none."""

    change_id: str | None
    changed: int
