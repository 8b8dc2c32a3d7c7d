"""Helpers for loading an archive's rows: mapping its ids and authors, and checking its JSON objects.

Rows keep their versions and authors, unlike in an ordinary write.
"""

from collections.abc import Iterable
from typing import Any
from uuid import UUID, uuid5

from django.db.models import Model

from connectors.imports.report import Report
from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean
from sessions.models import Event
from spaces.models import Space
from teams.access import Caller
from teams.models import User

Line = dict[str, Any]
SessionLines = tuple[Line, Iterable[Line]]  # A session's own line, and those of its events and their revisions.


class ArchiveImport:
    """One archive's import: its caller, space and report, and how the archive's ids map to ids on this server."""

    def __init__(self, caller: Caller, space: Space, authors: dict[str, Any], report: Report) -> None:
        self.caller = caller
        self.space = space
        self.report = report
        self.names = authors
        self.erased: set[UUID] = set()  # Sessions and events that were left out, by the archive's ids.
        self._authors: dict[UUID, UUID] = {}

    def replacement_id(self, key: UUID) -> UUID:
        """Return the id to use when the archive's own is taken. It is the same on each import into this space."""
        return uuid5(self.space.id, str(key))

    def find(self, model: type[Model], key: UUID | None) -> UUID | None:
        """Return the id that a row of the archive has in this space, or None if it is not here."""
        if key is None:
            return None
        within = {"session__space" if model is Event else "space": self.space}
        found = model._default_manager.filter(id__in=[key, self.replacement_id(key)], **within)
        return found.values_list("id", flat=True).first()

    def free_id(self, model: type[Model], key: UUID) -> UUID:
        """Return the archive's id if no row has it, or else its replacement."""
        return self.replacement_id(key) if model._default_manager.filter(id=key).exists() else key

    def author(self, key: UUID | None) -> UUID | None:
        """Return the id of the user who stands for one of the archive's authors.

        An author with no account here gets a placeholder user, who cannot sign in and is in no team.
        """
        if key is not None and key not in self._authors:
            name = clean(str(self.names.get(str(key), "Unknown")))[:100]
            known = User.objects.filter(id=key).first()
            is_same = known and (str(known)[:100] == name or known.memberships.filter(team=self.space.team_id).exists())
            own = key if known is None or is_same else self.replacement_id(key)
            stand_in = {"email": f"{own}@archived.invalid", "name": name, "is_active": False, "password": "!"}
            User.objects.get_or_create(id=own, defaults=stand_in)
            self._authors[key] = own
        return key and self._authors[key]

    def forget_authors(self) -> None:
        """Call this after a rollback, which may have taken placeholder users with it."""
        self._authors.clear()


def checked_object(value: Any, what: str, setting: str = "MAX_METADATA_BYTES") -> str:
    """Return `value` as JSON text, if it is an object within the size that `setting` allows."""
    if not isinstance(value, dict):
        raise Invalid(f"{what} is not a JSON object.")
    return exact_json.dumps_within(value, what=what, setting=setting)
