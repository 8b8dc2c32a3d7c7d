"""Forms for lifecycle rules, which read as sentences with blanks: [Move to the trash] after [1] [hours idle]."""

from typing import Any

from django import forms
from django.http import QueryDict

from memoryui.lib import exact_json, times
from memoryui.lib.forms import Form, JsonObjectField
from memoryui.lib.pages import int_param
from spaces import strategies
from spaces.strategies import EXTRACT, MAX_STRATEGIES, SOFT_DELETE, TRIGGER_LIMITS, Strategy

_ACTIONS = {
    "trash": "Move to the trash",
    "extract": "Extract memories",
    "repeat": "Extract new memories, each time",
    "extract_trash": "Extract memories and move to the trash",
}
_UNITS = {
    **{f"idle:{unit}": f"{unit}s idle" for unit in reversed(times.UNITS)},
    **{f"ttl:{unit}": f"{unit}s from creation" for unit in reversed(times.UNITS)},
    "eventCount:": "events",
    "tokenCount:": "tokens",
}
_NEW_RULE = {"action": "trash", "amount": 30, "unit": "idle:day"}


class RuleForm(Form):
    """One rule. Once the form is valid, `strategy` holds the rule as it is stored."""

    action = forms.ChoiceField(choices=_ACTIONS.items())
    amount = forms.IntegerField(min_value=1)
    unit = forms.ChoiceField(choices=_UNITS.items())
    # agentId and metadata are set through the API, and must outlast an edit here.
    options = JsonObjectField(widget=forms.HiddenInput, required=False, check_depth=False)

    def clean(self) -> None:
        if self.errors:
            return
        data = self.cleaned_data
        kind, _, unit = data["unit"].partition(":")
        size = times.UNITS.get(unit, 1)
        options = strategies.ExtractionOptions(data=data["options"] or {})
        if data["amount"] * size > TRIGGER_LIMITS[kind]:
            self.add_error("amount", f"The most is {TRIGGER_LIMITS[kind] // size:,} {_UNITS[data['unit']]}.")
        elif not options.is_valid():
            self.add_error(None, "Reload the page and try again.")
        else:
            chosen = {
                **options.validated_data,
                "softDelete": data["action"] == "extract_trash",
                "repeat": data["action"] == "repeat",
            }
            kind_of_action = SOFT_DELETE if data["action"] == "trash" else EXTRACT
            self.strategy = strategies.build(kind_of_action, {kind: data["amount"] * size}, chosen)


def _form_values(strategy: Strategy) -> dict[str, Any]:
    """Return a stored strategy as the values of a `RuleForm`."""
    kind, amount = strategies.trigger_of(strategy)
    amount, unit = times.split_span(amount) if kind in ("ttl", "idle") else (amount, "")
    if strategy["type"] == SOFT_DELETE:
        action = "trash"
    elif strategies.deletes(strategy):
        action = "extract_trash"
    elif strategies.repeats(strategy):
        action = "repeat"
    else:
        action = "extract"
    options = exact_json.dumps(strategy["opts"]) if strategy["opts"] else ""
    return {"action": action, "amount": amount, "unit": f"{kind}:{unit}", "options": options}


class Rules:
    """The lifecycle editor's rows, one `RuleForm` each. The buttons `add` and `remove` change them and save nothing."""

    def __init__(self, data: QueryDict | None, stored: list[Strategy]) -> None:
        rows = [_form_values(strategy) for strategy in stored]
        self.submitted = data is not None and "add" not in data and "remove" not in data
        if data is not None:
            indexes = [i for i in range(MAX_STRATEGIES) if f"rule{i}-action" in data and i != int_param(data, "remove")]
            rows = [{name: data.get(f"rule{i}-{name}") for name in RuleForm.base_fields} for i in indexes]
            if "add" in data:
                rows.append(_NEW_RULE)
        self.forms = [self._form(f"rule{index}", row) for index, row in enumerate(rows[:MAX_STRATEGIES])]
        self.is_full = len(self.forms) >= MAX_STRATEGIES

    def _form(self, prefix: str, row: dict[str, Any]) -> RuleForm:
        data = {f"{prefix}-{name}": value for name, value in row.items()}
        return RuleForm(data if self.submitted else None, initial=row, prefix=prefix)

    def is_valid(self) -> bool:
        return self.submitted and all(form.is_valid() for form in self.forms)

    @property
    def strategies(self) -> list[Strategy]:
        return [form.strategy for form in self.forms]


class SpaceLifecycleForm(Form):
    """Which sessions a space's new rules apply to, and how long its trash is kept."""

    apply_to = forms.ChoiceField(
        label="Apply these rules to",
        widget=forms.RadioSelect,
        initial="new",
        choices={
            "new": "New sessions only",
            "api": "Also existing sessions of the memory API, in place of their rules",
            "all": "Also all existing sessions, imported ones included",
        }.items(),
    )
    purge_after_days = forms.IntegerField(
        label="Days in the trash before a session's events are purged",
        min_value=0,
        max_value=36_500,
        required=False,
        help_text="Empty: never. This also applies to what is in the trash now.",
    )
