"""Parses Langfuse's traces and observations, as its pages download them and as its API and exports give them."""

from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format
from connectors.imports.files.logs.entries import Entry, Groups, Log
from connectors.imports.files.traces import grouping, payloads
from connectors.imports.files.traces.grouping import Trace, unix_time
from connectors.imports.files.traces.history import Call
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, first_id, without_empty

_KEPT = ("id", "type", "input", "output", "model", "startTime", "endTime", "timestamp", "sessionId", "userId")
_TYPES = ("GENERATION", "SPAN", "EVENT", "AGENT", "TOOL", "CHAIN", "RETRIEVER", "EVALUATOR", "EMBEDDING", "GUARDRAIL")


def _field(record: Json, name: str) -> Any:
    """Return a field by its name in camelCase. Exports to storage and Python's client write snake_case."""
    snake_case = "".join(f"_{letter.lower()}" if letter.isupper() else letter for letter in name)
    return record.get(name, record.get(snake_case))


def _is_observation(record: Json) -> bool:
    return record.get("type") in _TYPES and bool(_field(record, "traceId") and _field(record, "startTime"))


def _is_trace(record: Json) -> bool:
    is_marked = "bookmarked" in record or _field(record, "htmlPath") or isinstance(record.get("observations"), list)
    return bool(is_marked) and "id" in record and "timestamp" in record


def _kept(record: Json) -> Json:
    usage = dict_or_empty(_field(record, "usageDetails")) or dict_or_empty(record.get("usage"))
    return without_empty(**{name: _field(record, name) for name in _KEPT}, usage=usage)


def _entries(record: Json, last: Entry | None) -> list[Entry] | None:
    if _is_observation(record):
        return [Entry(_kept(record), first_id(_field(record, "traceId")))]
    trace = dict_or_empty(record.get("trace")) or record
    if _is_trace(trace):
        observations = dicts_in(trace.get("observations"))
        if trace is not record:
            observations += dicts_in(record.get("observations"))
        return [Entry(_kept(each), first_id(trace["id"])) for each in (trace, *observations)]
    listed = [each for key in ("data", "traces", "observations") for each in dicts_in(record.get(key))]
    own = [each for each in listed if _is_observation(each) or _is_trace(each)]
    return [entry for each in own for entry in _entries(each, last) or []] or None


def _call(record: Json) -> Call:
    response = dict_or_empty(payloads.unpacked(record.get("output")))
    inputs = payloads.inputs_in(record.get("input")) or payloads.unknown_input(record.get("input"))
    usage = dict_or_empty(record.get("usage"))
    outputs = payloads.outputs_in(record.get("output"))
    return Call(
        [*payloads.instructions_in(response.get("instructions")), *inputs],
        payloads.with_model(outputs, record.get("model"), usage.get("input"), usage.get("output")),
        started=unix_time(record.get("startTime") or record.get("timestamp")),
        ended=unix_time(record.get("endTime")),
    )


def _trace(key: str, records: list[Json]) -> Trace:
    """Read a trace by its generations, or by its own input and output where they hold nothing."""
    merged: dict[tuple[bool, str], Json] = {}
    for position, record in enumerate(records):  # A download lists each observation twice, once without its content.
        merged.setdefault(("type" in record, first_id(record.get("id")) or f"@{position}"), {}).update(record)
    filled = [record for record in merged.values() if "input" in record or "output" in record]
    generations = [record for record in filled if record.get("type") == "GENERATION"]
    return Trace(
        key,
        [_call(record) for record in generations or [record for record in filled if "type" not in record]],
        session=first_id(*(record.get("sessionId") for record in records)),
        user=first_id(*(record.get("userId") for record in records)),
    )


def _read(groups: Groups) -> Iterator[Conversation]:
    return grouping.conversations(_trace(key, records) for key, records in groups)


LOG = Log(Format("langfuse", "Langfuse traces"), _entries, _read)
