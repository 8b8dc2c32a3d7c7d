"""Forms for adding, editing and deleting an event."""

from typing import Any

from django import forms

from memoryui.lib import exact_json
from memoryui.lib.conflicts import Document
from memoryui.lib.errors import Invalid
from memoryui.lib.forms import Form, JsonObjectField, MultilineTextField, stored_if_unchanged
from sessions.api.serializers import MAX_REASON
from sessions.models import EventContent, Session
from sessions.presenters import documents
from sessions.presenters.documents import BODY, EMITTER_ID, EMITTER_TYPE, TYPE
from sessions.services.appending import NewEvent
from sessions.services.events import Emitter

_SMALL_FIELDS = {"type": TYPE, "emitter_type": EMITTER_TYPE, "emitter_id": EMITTER_ID}


def reason_field() -> forms.CharField:
    return forms.CharField(
        max_length=MAX_REASON,
        required=False,
        widget=forms.TextInput({"placeholder": "Optional. Kept in the history.", "autocomplete": "off"}),
    )


class EventForm(Form):
    """Edits an event, starting from its version `base`. Text mode edits the body's text, and JSON mode all of it."""

    mode = forms.ChoiceField(choices=[("text", "Text"), ("json", "JSON")], widget=forms.HiddenInput)
    text = MultilineTextField()
    body = JsonObjectField(label="Body as JSON")
    type = forms.CharField(max_length=100, strip=False)
    emitter_type = forms.CharField(max_length=100, strip=False)
    emitter_id = forms.CharField(max_length=255, strip=False, required=False)
    reason = reason_field()

    def __init__(self, data: Any, base: EventContent, auto_id: str, initial: dict[str, Any] | None = None) -> None:
        super().__init__(data, initial=initial, auto_id=auto_id)
        self.base = base
        values: Any = initial if data is None else data
        self.in_text_mode = values.get("mode") == "text"
        self.fields["text" if self.in_text_mode else "body"].widget.attrs["autofocus"] = True
        if self.in_text_mode:
            # Carries changes made in JSON mode along, and is empty when there are none.
            self.fields["body"].widget = forms.HiddenInput()
            self.fields["body"].required = False
        else:
            del self.fields["text"]

    @classmethod
    def from_draft(
        cls, draft: Document, base: EventContent, auto_id: str, *, mode: str, reason: str = ""
    ) -> "EventForm":
        """Return an unbound form filled with `draft`. It is in JSON mode if a text box cannot hold the draft's text."""
        path = documents.editable_path(base, draft[BODY]) if mode == "text" else None
        initial = {"mode": "json", "body": draft[BODY], "reason": reason}
        if path is not None:
            initial |= {"mode": "text", "text": documents.text_at(draft[BODY], path)}
            if exact_json.same(documents.with_text(draft[BODY], path, ""), _body_without_text(base)):
                initial["body"] = None
        return cls(None, base, auto_id, initial | {name: draft[label] for name, label in _SMALL_FIELDS.items()})

    def draft(self) -> Document:
        """Return the submitted values in the form of `documents.document`."""
        data = self.cleaned_data
        original = documents.document(self.base)
        body = self.base.body if data["body"] is None else data["body"]
        if self.in_text_mode:
            path = documents.editable_path(self.base, body)
            if path is None:
                raise Invalid("This event can only be edited as JSON.")
            body = documents.with_text(
                body, path, documents.with_line_endings_of(data["text"], documents.text_at(body, path))
            )
        others = {label: stored_if_unchanged(data[name], original[label]) for name, label in _SMALL_FIELDS.items()}
        return {BODY: body} | others


def _body_without_text(content: EventContent) -> dict[str, Any] | None:
    """Return the body with its editable text emptied, or None if it has no such text."""
    path = documents.editable_path(content, content.body)
    return None if path is None else documents.with_text(content.body, path, "")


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
