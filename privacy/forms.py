"""Forms for redacting a text and for confirming an erasure."""

from django import forms

from memoryui.lib.forms import Form, MultilineTextField
from privacy.matches import MAX_LENGTH
from sessions.forms.scope import ScopeForm


class RedactForm(ScopeForm):
    text = MultilineTextField(
        label="Text to take out",
        required=True,
        max_length=MAX_LENGTH,
        widget=forms.Textarea(
            {"rows": 2, "dir": "auto", "autofocus": True, "autocomplete": "off", "data-selection": True}
        ),
        help_text="Found in any ordinary spelling, also inside longer words. A short number is found only whole.",
    )

    field_order = ["text"]
    labels = {
        "event": "Event {sequence}, and its copies in forks",
        **ScopeForm.labels,
        "session": "This session, with its forks and sub-agents",
    }


class EraseForm(Form):
    confirmation = forms.CharField(
        label="Type the participant's id to confirm", strip=False, widget=forms.TextInput({"autocomplete": "off"})
    )

    def __init__(self, data: dict | None, participant: str) -> None:
        super().__init__(data)
        self.participant = participant

    def clean_confirmation(self) -> None:
        if self.cleaned_data["confirmation"].strip() != self.participant.strip():
            raise forms.ValidationError("That is not the participant's id.")
