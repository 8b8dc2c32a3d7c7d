"""Forms for creating, editing and filtering sessions."""

from typing import Any

from django import forms
from django.db.models import Exists, F, OuterRef, Q, QuerySet

from memoryui.lib.conflicts import Document
from memoryui.lib.errors import Invalid
from memoryui.lib.forms import (
    DateField,
    DateRangeForm,
    Form,
    JsonObjectField,
    MultilineTextField,
    day_bounds,
    stored_if_unchanged,
)
from sessions.filters import lookup, metadata_filter
from sessions.models import NO_USER, Session
from sessions.queries import sessions as queries
from spaces.models import Space

DESCRIPTION = "Description"
METADATA = "Metadata"
_ORDERS: dict[str, tuple[str, Any]] = {
    "": ("Last active", "-active_at"),
    "newest": ("Newest first", "-created_at"),
    "oldest": ("Oldest first", "created_at"),
    "events": ("Most events", "-event_count"),
    "expiry": ("Expiring first", F("expires_at").asc(nulls_last=True)),
}


def document(session: Session) -> Document:
    """Return a session's description and metadata as labelled fields, which can be compared and merged."""
    return {DESCRIPTION: session.description, METADATA: session.metadata}


class SessionFields(Form):
    description = MultilineTextField(rows=2, max_length=1000)
    metadata = JsonObjectField(required=False, help_text='A JSON object. Its "name" becomes the title.')


class NewSessionForm(SessionFields):
    participant = forms.CharField(max_length=255, help_text="The id by which your application knows the person.")
    deduplication_key = forms.CharField(max_length=72, required=False, empty_value=None, help_text="Optional.")

    field_order = ["participant"]


class SessionForm(SessionFields):
    """Edits a session. Sessions have no revisions, so the form carries the values that the draft began from."""

    base = JsonObjectField(widget=forms.HiddenInput, check_depth=False)

    def clean_base(self) -> Document:
        base = self.cleaned_data["base"]
        if not isinstance(base.get(DESCRIPTION), str | None) or not isinstance(base.get(METADATA), dict | None):
            raise forms.ValidationError("Reload the page and try again.")
        return {label: base.get(label) for label in (DESCRIPTION, METADATA)}

    def draft(self) -> Document:
        """Return the submitted values in the form of `document`."""
        data = self.cleaned_data
        return {
            DESCRIPTION: stored_if_unchanged(data["description"], data["base"][DESCRIPTION]),
            METADATA: data["metadata"],
        }


def _filter_text(label: str, placeholder: str, max_length: int = 1000) -> forms.CharField:
    widget = forms.TextInput({"placeholder": placeholder, "autocomplete": "off"})
    return forms.CharField(label=label, required=False, max_length=max_length, widget=widget)


class MetadataField(forms.CharField):
    """A text box whose cleaned value is a list of metadata conditions."""

    def __init__(self, **options: Any) -> None:
        widget = forms.TextInput({"placeholder": "plan=pro, priority>=2", "autocomplete": "off"})
        super().__init__(required=False, max_length=1000, widget=widget, **options)

    def clean(self, value: Any) -> list[metadata_filter.Condition]:
        try:
            return metadata_filter.parse(super().clean(value))
        except Invalid as error:
            raise forms.ValidationError(error.message) from None


class SessionFilter(DateRangeForm):
    description = _filter_text("Description", "Search descriptions")
    participant = _filter_text("Participant", "Exact id", 255)
    metadata = MetadataField()
    since = DateField(label="Created from", required=False)
    until = DateField(label="Created until", required=False)
    active_since = DateField(label="Active from", required=False)
    active_until = DateField(label="Active until", required=False)
    expiring = forms.BooleanField(label="Expiring within 7 days", required=False)
    indexes = forms.BooleanField(label="Index sessions", required=False)
    sort = forms.ChoiceField(choices=[(key, label) for key, (label, _) in _ORDERS.items()], required=False)

    def sessions(self, space: Space, *, nested: bool = True) -> QuerySet[Session]:
        """Return the space's sessions that match the form, in the chosen order."""
        data = self.cleaned_data
        found = queries.expiring_soon(space) if data["expiring"] else queries.live_sessions(space)
        found = found.filter(is_index=data["indexes"])
        if nested and not self.chips():  # Sub-agents' sessions are then listed under their parents.
            found = found.filter(Q(parent=None) | ~Exists(queries.live_sessions(space).filter(id=OuterRef("parent"))))
        start, end = day_bounds(data["active_since"], data["active_until"])
        if start:
            found = found.filter(active_at__gte=start)
        if end:
            found = found.filter(created_at__lt=end)
        if data["description"]:
            found = found.filter(lookup.with_text(space.id, data["description"], or_name=True))
        if participant := data["participant"]:
            named = [participant, NO_USER] if participant == "system" else [participant]
            found = found.filter(lookup.with_any_participant(space.id, named))
        for condition in data["metadata"]:
            found = found.filter(condition.on("lookup__metadata"))
        return found.filter(self.within("created_at")).order_by(_ORDERS[data["sort"]][1], "id")
