"""The form for find and replace."""

from django import forms
from django.db.models import QuerySet

from memoryui.lib.forms import MultilineTextField
from sessions.filters import lookup
from sessions.forms.events import reason_field
from sessions.forms.scope import ScopeForm
from sessions.models import Session
from sessions.queries.sessions import live_sessions, with_descendants
from spaces.models import Space
from workbench.services.find_replace import Rule


def _text_box(**attributes: bool) -> forms.TextInput:
    return forms.TextInput({"dir": "auto", "autocomplete": "off", **attributes})


class ReplaceForm(ScopeForm):
    find = MultilineTextField(required=True, max_length=1000, widget=_text_box(autofocus=True))
    replace_with = MultilineTextField(max_length=1000, widget=_text_box())
    match_case = forms.BooleanField(required=False)
    whole_words = forms.BooleanField(label="Whole words only", required=False)
    reason = reason_field()

    def rule(self) -> Rule:
        return Rule(*(self.cleaned_data[name] for name in ("find", "replace_with", "match_case", "whole_words")))

    def sessions(self, space: Space) -> QuerySet[Session]:
        """Return the sessions in the chosen scope: one session, a participant's with their forks, or the space's."""
        live = live_sessions(space)
        scope = self.cleaned_data["scope"]
        if scope == "session" and self.session:
            return live.filter(id=self.session.id)
        if scope == "participant":
            theirs = live.filter(lookup.with_any_participant(space.id, [self.participant or ""]))
            return live.filter(id__in=with_descendants(theirs.values_list("id", flat=True)))
        return live
