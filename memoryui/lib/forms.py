"""The base form class, and the form fields for text, JSON and dates that the pages share."""

import re
from datetime import date, datetime, time, timedelta
from typing import Any

from django import forms
from django.db.models import Q
from django.forms.renderers import TemplatesSetting
from django.utils import timezone

from memoryui.lib import exact_json
from memoryui.lib.errors import Invalid
from memoryui.lib.text import clean


class Renderer(TemplatesSetting):
    """Renders every form and field with the project's own templates."""

    form_template_name = "forms/form.html"
    field_template_name = "forms/field.html"


class Form(forms.Form):
    """The base of all forms. Labels get no colon, and a filter form can list the filters in force."""

    fields_without_chip: tuple[str, ...] = ("sort",)  # Fields of a filter form that do not narrow the list.

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **{"label_suffix": "", **options})

    def chips(self) -> list[tuple[str, str]]:
        """Return each filter in force as its label and the query string that removes it."""
        chips = []
        for field in self:
            if field.name not in self.fields_without_chip and field.value() not in (None, "", False):
                rest = self.data.copy()  # type: ignore[attr-defined]
                for name in (field.name, "page"):
                    rest.pop(name, None)
                choices = {str(key): label for key, label in getattr(field.field, "choices", ())}
                value = "" if field.value() is True else f": {choices.get(field.value(), field.value())}"
                chips.append((f"{field.label}{value}", f"?{rest.urlencode()}"))
        return chips


def unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def stored_if_unchanged(typed: str | None, stored: str | None, *, stripped: bool = False) -> str | None:
    """Return the stored text if the field came back as it was shown, or else what was typed (None if empty).

    Showing text in a browser can lose characters, and saving a form must not change what the person left alone.
    """
    shown = unix_lines(clean(stored or ""))
    one_line = shown.replace("\n", "").strip()
    is_untouched = (typed or "") == shown or (stripped and typed == one_line)
    if is_untouched:
        return stored
    return typed or None


class MultilineTextField(forms.CharField):
    """A textarea that keeps white space and turns line endings into newlines."""

    def __init__(self, *, rows: int = 3, **options: Any) -> None:
        widget = forms.Textarea({"rows": rows, "dir": "auto"})
        super().__init__(**{"strip": False, "required": False, "widget": widget, **options})

    def to_python(self, value: Any) -> str:
        return unix_lines(super().to_python(value) or "")


class JsonObjectField(forms.Field):
    """A textarea for a JSON object, parsed with `exact_json`. Empty gives None."""

    widget = forms.Textarea({"rows": 6, "class": "code", "spellcheck": "false"})

    def __init__(self, *, check_depth: bool = True, **options: Any) -> None:
        super().__init__(**options)
        self.check_depth = check_depth

    def prepare_value(self, value: Any) -> Any:
        return exact_json.dumps(value, indent=2) if isinstance(value, dict) else value

    def to_python(self, value: Any) -> dict[str, Any] | None:
        if not (value or "").strip():
            return None
        try:
            parsed = exact_json.loads(value)
            if self.check_depth:
                exact_json.check_depth(parsed)
        except Invalid as error:
            raise forms.ValidationError(error.message) from None
        if not isinstance(parsed, dict):
            raise forms.ValidationError('Expected a JSON object, such as {"key": "value"}.')
        return parsed

    def validate(self, value: Any) -> None:
        if value is None and self.required:
            raise forms.ValidationError(self.error_messages["required"])


class DateField(forms.DateField):
    """A date picker. It refuses the years at the ends of the calendar, which overflow in some time zones."""

    widget = forms.DateInput({"type": "date"})

    def validate(self, value: Any) -> None:
        super().validate(value)
        if value and not 2 <= value.year <= 9998:
            raise forms.ValidationError(self.error_messages["invalid"])


def day_bounds(since: date | None, until: date | None) -> tuple[datetime | None, datetime | None]:
    """Return the start of `since` and the start of the day after `until`, in the reader's time zone."""
    zone = timezone.get_current_timezone()
    start = datetime.combine(since, time.min, zone) if since else None
    end = datetime.combine(until + timedelta(days=1), time.min, zone) if until else None
    return start, end


class DateTimeField(forms.DateTimeField):
    """A date and time: ISO 8601 from a link, or a time in the reader's zone from the browser's picker."""

    widget = forms.DateTimeInput({"type": "datetime-local", "step": "1"})

    def to_python(self, value: Any) -> datetime | None:
        moment = super().to_python(value)
        if moment and not 2 <= moment.year <= 9998:
            raise forms.ValidationError(self.error_messages["invalid"])
        # A picked second means all of it, so that the time shown beside a change finds that change.
        picked = moment and re.fullmatch(r"[0-9-]+[T ][0-9:]+", value.strip())
        return moment.replace(microsecond=999_999) if moment and picked else moment


class DateRangeForm(Form):
    """The base of filters with a first and a last day. Both are included, as whole days in the reader's zone."""

    since = DateField(label="From", required=False)
    until = DateField(required=False)

    def clean(self) -> None:
        since = self.cleaned_data.get("since")
        until = self.cleaned_data.get("until")
        if since and until and since > until:
            self.add_error("until", "This is before the first day.")

    def bounds(self) -> tuple[datetime | None, datetime | None]:
        return day_bounds(self.cleaned_data["since"], self.cleaned_data["until"])

    def within(self, column: str) -> Q:
        """Return the condition that `column` lies in the chosen range."""
        start, end = self.bounds()
        lookups = {f"{column}__gte": start, f"{column}__lt": end}
        return Q(**{lookup: instant for lookup, instant in lookups.items() if instant})
