"""Parses OpenTelemetry's traces in OTLP's JSON form, as a collector's file exporter and Tempo write them."""

from collections.abc import Iterator
from typing import Any

from connectors.imports.conversation import Conversation, Format, Unreadable
from connectors.imports.files.logs.entries import Entry, Groups, Log
from connectors.imports.files.traces import grouping, payloads
from connectors.imports.files.traces.grouping import Trace, unix_time
from connectors.imports.files.traces.history import Call
from connectors.imports.files.traces.span_messages import CONVENTIONS
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, first_id, str_or_empty
from sessions.messages.blocks import first_value

_PREFIXES = ("gen_ai.", "llm.", "ai.", "gcp.vertex.agent.", "session.", "user.", "enduser.", "langfuse.")
_SESSION = ("gen_ai.conversation.id", "session.id", "langfuse.session.id", "gcp.vertex.agent.session_id")
_USER = ("user.id", "enduser.id", "langfuse.user.id")
_MODEL = ("gen_ai.response.model", "gen_ai.request.model", "llm.model_name")
_INPUT_TOKENS = ("gen_ai.usage.input_tokens", "gen_ai.usage.prompt_tokens", "llm.token_count.prompt")
_OUTPUT_TOKENS = ("gen_ai.usage.output_tokens", "gen_ai.usage.completion_tokens", "llm.token_count.completion")
_NOT_CONVERSATION = ("execute_tool", "embeddings", "retrieval")
_AROUND_CALLS = ("invoke_agent", "invoke_workflow")
_NO_CONTENT = "Its spans hold no messages. Most libraries record them only once content capture is turned on."


def _value(typed: Any) -> Any:
    """Return the plain value of an attribute, which OTLP wraps in an object that names its type."""
    kind, value = next(iter(dict_or_empty(typed).items()), ("", None))
    if kind.startswith("array"):
        return [_value(item) for item in dicts_in(dict_or_empty(value).get("values"))]
    if kind.startswith("kvlist"):
        return _attributes(dict_or_empty(value).get("values"))
    digits = str_or_empty(value)
    return int(digits) if kind.startswith("int") and digits.isdecimal() and len(digits) < 20 else value


def _attributes(pairs: Any) -> Json:
    return {str_or_empty(pair.get("key")): _value(pair.get("value")) for pair in dicts_in(pairs)}


def _entry(span: Json) -> Entry:
    """Keep a span's times, its events and the attributes that describe an LLM call."""
    events = [
        {"event.name": each.get("name"), **_attributes(each.get("attributes"))} for each in dicts_in(span.get("events"))
    ]
    attributes = {name: value for event in events for name, value in event.items()} | _attributes(
        span.get("attributes")
    )
    kept = {name: value for name, value in attributes.items() if name.startswith(_PREFIXES)}
    kept["events"] = [event for event in events if str(event["event.name"]).startswith("gen_ai.")]
    kept["started"] = first_value(span, "startTimeUnixNano", "start_time_unix_nano")
    kept["ended"] = first_value(span, "endTimeUnixNano", "end_time_unix_nano")
    return Entry(kept, first_id(span.get("traceId"), span.get("trace_id")) or "")


def _entries(record: Json, last: Entry | None) -> list[Entry] | None:
    holder = dict_or_empty(record.get("trace")) or dict_or_empty(record.get("result")) or record
    resources = dicts_in(first_value(holder, "resourceSpans", "resource_spans", "batches"))
    scopes = [
        scope
        for resource in resources
        for scope in dicts_in(first_value(resource, "scopeSpans", "scope_spans", "instrumentationLibrarySpans"))
    ]
    return [_entry(span) for scope in scopes for span in dicts_in(scope.get("spans"))] if scopes else None


def _call(span: Json, inputs: list[Json], outputs: list[Json]) -> Call:
    counts = (first_value(span, *_INPUT_TOKENS), first_value(span, *_OUTPUT_TOKENS))
    outputs = payloads.with_model(outputs, first_value(span, *_MODEL), *counts)
    return Call(inputs, outputs, started=unix_time(span["started"]), ended=unix_time(span["ended"]))


def _calls(spans: list[Json]) -> list[Call]:
    """Return a trace's LLM calls. An agent's span counts only if the calls inside it hold no messages."""
    spans = [span for span in spans if span.get("gen_ai.operation.name") not in _NOT_CONVERSATION]
    inner = [span for span in spans if span.get("gen_ai.operation.name") not in _AROUND_CALLS]
    for candidates in (inner, spans):
        for convention in CONVENTIONS:
            if calls := [_call(span, *messages) for span in candidates if any(messages := convention(span))]:
                return calls
    return []


def _trace(key: str, spans: list[Json]) -> Trace:
    spans.sort(key=lambda span: unix_time(span["started"]) or 0)
    return Trace(
        key,
        _calls(spans),
        session=first_id(*(span.get(name) for name in _SESSION for span in spans)),
        user=first_id(*(span.get(name) for name in _USER for span in spans)),
    )


def _read(groups: Groups) -> Iterator[Conversation | Unreadable]:
    conversations = grouping.conversations(_trace(key, spans) for key, spans in groups)
    yield next(conversations, Unreadable(_NO_CONTENT))
    yield from conversations


LOG = Log(Format("otlp", "OpenTelemetry traces"), _entries, _read)
