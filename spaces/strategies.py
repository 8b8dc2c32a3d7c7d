"""Validates and describes lifecycle strategies: the rules for when a session is extracted or trashed.

The `sessions` app runs them.
"""

from typing import Any

from rest_framework import serializers

from memoryui.lib import exact_json
from memoryui.lib.api.fields import (
    BoundedListField,
    JsonObjectField,
    StrictBooleanField,
    StrictChoiceField,
    StrictIntegerField,
    optional_text,
)
from memoryui.lib.errors import Refused
from memoryui.lib.text import count_label
from memoryui.lib.times import exact_span

Strategy = dict[str, Any]

SOFT_DELETE = "soft_delete"
EXTRACT = "extract_memories"
MAX_STRATEGIES = 5
TRIGGER_LIMITS = {"ttl": 63_072_000, "idle": 63_072_000, "eventCount": 1_000_000, "tokenCount": 100_000_000}


def contract_default() -> list[Strategy]:
    """Return the API's default strategies: a session goes to the trash 180 days after it was created."""
    return [{"type": SOFT_DELETE, "trigger": {"ttl": 180 * 86_400}, "opts": None}]


def trigger_of(strategy: Strategy) -> tuple[str, int]:
    """Return the trigger's kind and amount, such as ("idle", 3600)."""
    return next(iter(strategy["trigger"].items()))


def deletes(strategy: Strategy) -> bool:
    """Return whether the strategy moves its session to the trash."""
    return strategy["type"] == SOFT_DELETE or strategy["opts"]["softDelete"]


def repeats(strategy: Strategy) -> bool:
    return bool((strategy["opts"] or {}).get("repeat"))


def without_deleting(strategies: list[Strategy]) -> list[Strategy]:
    """Return only the extracting strategies, changed so that they do not delete.

    This is what a session that did not come through the memory API takes from its space's default.
    """
    return [{**each, "opts": {**each["opts"], "softDelete": False}} for each in strategies if each["type"] == EXTRACT]


def describe_action(strategy: Strategy) -> str:
    """Describe what a strategy does, such as "Move to the trash"."""
    if strategy["type"] == SOFT_DELETE:
        return "Move to the trash"
    if repeats(strategy):
        return "Extract new memories"
    return "Extract memories and move to the trash" if deletes(strategy) else "Extract memories"


def describe_trigger(strategy: Strategy) -> str:
    """Describe when a strategy runs, such as "after 1 hour idle"."""
    kind, amount = trigger_of(strategy)
    if repeats(strategy) and kind != "idle":
        return f"every {exact_span(amount) if kind == 'ttl' else count_label(amount, kind.removesuffix('Count'))}"
    if kind == "ttl":
        return f"{exact_span(amount)} after it was created"
    if kind == "idle":
        return f"after {exact_span(amount)} idle"
    return f"at {count_label(amount, 'event' if kind == 'eventCount' else 'token')}"


def describe(strategy: Strategy) -> str:
    """Describe what a strategy does and when."""
    return f"{describe_action(strategy)} {describe_trigger(strategy)}"


def _threshold(kind: str, meaning: str) -> StrictIntegerField:
    return StrictIntegerField(
        min_value=1, max_value=TRIGGER_LIMITS[kind], required=False, allow_null=True, help_text=meaning
    )


class Trigger(serializers.Serializer):
    """Exactly one key."""

    ttl = _threshold("ttl", "Seconds since the session was created.")
    idle = _threshold("idle", "Seconds since an event was last added or edited.")
    eventCount = _threshold("eventCount", "Events ever added.")
    tokenCount = _threshold("tokenCount", "Tokens ever added, at four characters each.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        given = {kind: amount for kind, amount in attrs.items() if amount is not None}
        if len(given) != 1:
            raise serializers.ValidationError(f"Give exactly one of {', '.join(TRIGGER_LIMITS)}.")
        return given


class ExtractionOptions(serializers.Serializer):
    softDelete = StrictBooleanField(
        required=False, allow_null=True, help_text="Delete the session afterwards. Default: true."
    )
    repeat = StrictBooleanField(required=False, allow_null=True, help_text="Run again over new events. Never deletes.")
    agentId = optional_text(255)
    metadata = JsonObjectField(required=False, allow_null=True)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs.get("repeat") and attrs.get("softDelete"):
            raise serializers.ValidationError({"repeat": "A rule that deletes the session cannot repeat."})
        return attrs

    def validate_metadata(self, metadata: dict[str, Any] | None) -> dict[str, Any] | None:
        try:
            exact_json.dumps_within(metadata, what="The metadata", setting="MAX_METADATA_BYTES")
        except Refused as error:
            raise serializers.ValidationError(error.message) from None
        return metadata


def build(kind: str, trigger: dict[str, int], options: dict[str, Any]) -> Strategy:
    """Return a strategy in its one stored form, with defaults filled in, so that strategies can be compared."""
    opts = None
    if kind == EXTRACT:
        opts = {
            "softDelete": options.get("softDelete") is not False and not options.get("repeat"),
            "agentId": options.get("agentId"),
            "metadata": options.get("metadata"),
            **({"repeat": True} if options.get("repeat") else {}),
        }
    return {"type": kind, "trigger": trigger, "opts": opts}


class LifecycleStrategy(serializers.Serializer):
    type = StrictChoiceField([SOFT_DELETE, EXTRACT])
    trigger = Trigger()
    opts = ExtractionOptions(required=False, allow_null=True, help_text="For extract_memories only.")

    def validate(self, attrs: dict[str, Any]) -> Strategy:
        if attrs["type"] == SOFT_DELETE and attrs.get("opts"):
            raise serializers.ValidationError({"opts": "soft_delete takes no options."})
        return build(attrs["type"], attrs["trigger"], attrs.get("opts") or {})


def strategy_list(**options: Any) -> BoundedListField:
    """Return the serializer field for a list of strategies."""
    return BoundedListField(child=LifecycleStrategy(), max_length=MAX_STRATEGIES, **options)
