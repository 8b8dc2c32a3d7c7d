"""The base form for choosing where a change to many events applies."""

from typing import Any

from django import forms
from django.http import QueryDict

from memoryui.lib.forms import Form
from memoryui.lib.pages import int_param
from sessions.models import participant_label
from sessions.queries.sessions import get_session
from spaces.models import Space


class ScopeForm(Form):
    """Offers the event, session or participant that the page was opened on (`origin`), and each wider scope."""

    scope = forms.ChoiceField(label="Where", widget=forms.RadioSelect)

    labels = {"session": "This session", "participant": "The sessions of {participant}", "space": "The whole space"}

    def __init__(self, data: Any, space: Space, origin: QueryDict, **options: Any) -> None:
        super().__init__(data, **options)
        self.session = get_session(space, wanted) if (wanted := origin.get("session")) else None
        self.sequence = int_param(origin, "event") if self.session else None
        self.participant = origin.get("participant") or (self.session.participant if self.session else None)
        known = {"event": self.sequence, "session": self.session, "participant": self.participant, "space": space}
        names = {"participant": participant_label(self.participant or ""), "sequence": self.sequence}
        choices = [(key, label.format(**names)) for key, label in self.labels.items() if known[key] is not None]
        self.fields["scope"].choices = choices  # type: ignore[attr-defined]
        self.fields["scope"].initial = choices[0][0]
        if len(choices) == 1:
            self.fields["scope"].help_text = "To narrow it, open this from a session's or a participant's menu."
