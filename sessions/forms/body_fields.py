"""The form fields in which the editor shows a body's texts and values."""

from typing import Any

from django import forms

from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid
from memoryui.lib.forms import MultilineTextField
from sessions.presenters.body_fields import TEXT, BodyField, with_line_endings_of

_KINDS: dict[type, str] = {dict: "an object, such as {}", list: "a list, such as []"}


class StoredTextField(MultilineTextField):
    """A text of a body. It comes back with the line endings that it had."""

    def __init__(self, source: BodyField) -> None:
        super().__init__(label=source.label, initial=source.value, rows=3 if source.label == TEXT else 1)
        self.original = source.value

    def to_python(self, value: Any) -> str:
        return with_line_endings_of(super().to_python(value), self.original)


class JsonValueField(forms.Field):
    """A number, truth value, null, list or object of a body, written as JSON. A list or an object stays one."""

    widget = forms.Textarea({"rows": 1, "class": "code", "spellcheck": "false"})

    def __init__(self, source: BodyField) -> None:
        super().__init__(label=source.label, initial=exact_json.dumps(source.value, indent=2), required=False)
        self.kind = type(source.value)

    def to_python(self, value: Any) -> Any:
        try:
            result = exact_json.loads(value or "")
            exact_json.check_depth(result)
        except Invalid as error:
            hint = 'Write a number, true, false, null, or a text in "quotes".'
            raise forms.ValidationError(error.message if self.kind in _KINDS else hint) from None
        if self.kind in _KINDS and not isinstance(result, self.kind):
            raise forms.ValidationError(f"This must be {_KINDS[self.kind]}.")
        return result


def form_field(source: BodyField) -> forms.Field:
    """Return the form field that can hold a body's value."""
    return StoredTextField(source) if source.is_text else JsonValueField(source)
