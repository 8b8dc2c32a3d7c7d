"""Forms for adding, editing and deleting an event."""

from contextlib import suppress
from itertools import groupby
from typing import Any

from django import forms

from memoryui.lib import exact_json
from memoryui.lib.conflicts import Document
from memoryui.lib.forms import Form, JsonObjectField, MultilineTextField, stored_if_unchanged
from sessions.api.serializers import MAX_REASON
from sessions.forms.body_fields import form_field
from sessions.messages import item_ids
from sessions.models import EventContent, Session
from sessions.presenters import body_fields, documents, field_edits
from sessions.presenters.body_fields import BodyField
from sessions.presenters.documents import BODY, EMITTER_ID, EMITTER_TYPE, TYPE
from sessions.services.appending import NewEvent
from sessions.services.events import Emitter

_MAX_BODY_FIELDS = 500  # Django reads at most 1,000 fields of a request.
_SMALL_FIELDS = {"type": TYPE, "emitter_type": EMITTER_TYPE, "emitter_id": EMITTER_ID}


def reason_field() -> forms.CharField:
    return forms.CharField(
        max_length=MAX_REASON,
        required=False,
        widget=forms.TextInput({"placeholder": "Optional. Kept in the history.", "autocomplete": "off"}),
    )


class EventForm(Form):
    """Edits an event, starting from its version `base`.

    Text mode has a field for each of the body's texts, arguments and results. JSON mode has one for all of the body.
    """

    mode = forms.ChoiceField(choices=[("text", "Text"), ("json", "JSON")], widget=forms.HiddenInput)
    body = JsonObjectField(label="Body as JSON")
    type = forms.CharField(max_length=100, strip=False)
    emitter_type = forms.CharField(max_length=100, strip=False)
    emitter_id = forms.CharField(max_length=255, strip=False, required=False)
    reason = reason_field()

    def __init__(self, data: Any, base: EventContent, auto_id: str, initial: dict[str, Any] | None = None) -> None:
        super().__init__(data, initial=initial, auto_id=auto_id)
        self.base = base
        self.sources: dict[str, BodyField] = {}  # By the name of the form's field.
        values: Any = initial if data is None else data
        self.in_text_mode = values.get("mode") == "text"
        if self.in_text_mode:
            # Carries changes made in JSON mode along, and is empty when there are none.
            self.fields["body"].widget = forms.HiddenInput()
            self.fields["body"].required = False
            self._add_body_fields(self._carried_body(values.get("body")))
        self.fields[next(iter(self.sources), "body")].widget.attrs["autofocus"] = True

    def _carried_body(self, given: Any) -> dict[str, Any]:
        """Return the body that the fields were taken from."""
        with suppress(forms.ValidationError):  # Validating the form reports it.
            given = given if isinstance(given, dict) else self.fields["body"].to_python(given)
        return given if isinstance(given, dict) else self.base.body

    def _add_body_fields(self, body: dict[str, Any]) -> None:
        sources = _editable_fields(self.base, body)
        main_text = next((each for each in sources if each.is_prose and (not each.group or len(sources) == 1)), None)
        for number, source in enumerate(sources):
            name = "text" if source is main_text else f"field-{number}"
            self.sources[name] = source
            self.fields[name] = form_field(source)
            self.fields[name].disabled = self.is_bound and name not in self.data  # What was not sent stays as it is.

    @classmethod
    def from_draft(
        cls, draft: Document, base: EventContent, auto_id: str, *, mode: str, reason: str = ""
    ) -> "EventForm":
        """Return an unbound form filled with `draft`. It is in JSON mode if fields cannot hold the draft."""
        initial = {"mode": "json", "body": draft[BODY], "reason": reason}
        if mode == "text" and _editable_fields(base, draft[BODY]):
            initial["mode"] = "text"
            if exact_json.same(draft[BODY], base.body):
                initial["body"] = None
        return cls(None, base, auto_id, initial | {name: draft[label] for name, label in _SMALL_FIELDS.items()})

    @property
    def groups(self) -> list[tuple[str, list[forms.BoundField]]]:
        """The body's fields, under the heading of their call or result. A message's own texts have none."""
        names = groupby(self.sources, lambda name: self.sources[name].group)
        return [(group.heading if group else "", [self[name] for name in members]) for group, members in names]

    @property
    def has_one_text(self) -> bool:
        """Whether there is only a text to edit, which then needs no label."""
        return list(self.sources) == ["text"]

    def clean(self) -> None:
        """Put the fields' values into the body."""
        if self.errors:
            return
        body = self.base.body if self.cleaned_data["body"] is None else self.cleaned_data["body"]
        if self.in_text_mode and not self.sources:
            raise forms.ValidationError("This event can only be edited as JSON.")
        values = [(source, self.cleaned_data[name]) for name, source in self.sources.items()]
        try:
            body = field_edits.applied(self.base, body, values)
        except field_edits.CannotBeEmpty as error:
            self.add_error(next(name for name, each in self.sources.items() if each is error.field), str(error))
            return
        self.cleaned_data["body"] = item_ids.detached(body, item_ids.outdated(self.base.body, body), self.base.body)

    def draft(self) -> Document:
        """Return the submitted values in the form of `documents.document`."""
        data = self.cleaned_data
        original = documents.document(self.base)
        others = {label: stored_if_unchanged(data[name], original[label]) for name, label in _SMALL_FIELDS.items()}
        return {BODY: data["body"]} | others


def _editable_fields(content: EventContent, body: dict[str, Any]) -> list[BodyField]:
    """Return the body's fields, or none if they are too many, or if a text box would change one of its texts."""
    fields = body_fields.of_body(content, body)
    fits = len(fields) <= _MAX_BODY_FIELDS and all(field.is_text for field in fields if field.is_words)
    return fields if fits else []


class DeleteEventForm(Form):
    version = forms.IntegerField(widget=forms.HiddenInput)
    reason = reason_field()


class NewEventForm(Form):
    role = forms.ChoiceField(choices=[(role, role.title()) for role in ("user", "assistant", "system", "tool")])
    text = MultilineTextField(widget=forms.Textarea({"rows": 3, "dir": "auto", "autofocus": True}))
    body = JsonObjectField(label="Other keys of the body, as JSON", required=False)
    type = forms.CharField(max_length=100, initial="message")
    token = forms.CharField(max_length=64, widget=forms.HiddenInput)  # A second click adds nothing.

    def clean(self) -> None:
        if not self.errors and not self.cleaned_data["text"].strip() and not self.cleaned_data["body"]:
            self.add_error("text", "Write some text.")

    def event(self, session: Session) -> NewEvent:
        """Return the event to append."""
        data = self.cleaned_data
        body = {"role": data["role"], **(data["body"] or {}), **({"content": data["text"]} if data["text"] else {})}
        emitter = Emitter("user", session.participant) if data["role"] == "user" else Emitter("agent")
        return NewEvent(body, emitter, data["type"])
