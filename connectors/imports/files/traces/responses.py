"""Parses logs and rollouts of OpenAI's Responses API: a request and its response in each record."""

from collections.abc import Iterator

from connectors.imports.conversation import Conversation, Format
from connectors.imports.files.logs.entries import Entry, Groups, Log
from connectors.imports.files.traces import grouping, payloads
from connectors.imports.files.traces.grouping import Trace, unix_time
from connectors.imports.files.traces.history import Call, said_in
from memoryui.lib.coerce import Json, dict_or_empty, first_id
from sessions.identity import fingerprint

_REQUESTS = ("responses_create_params", "request", "body", "params")


def _entries(record: Json, last: Entry | None) -> list[Entry] | None:
    response = dict_or_empty(record.get("response"))
    response = dict_or_empty(response.get("body")) or response
    holders = [*(dict_or_empty(record.get(key)) for key in _REQUESTS), record]
    request = next((holder for holder in holders if isinstance(holder.get("input"), list | str)), None)
    if request is None or not (isinstance(response.get("output"), list) or _REQUESTS[0] in record):
        return None
    call = _call(request, response)
    key = fingerprint([first_id(response.get("id")), _histories(call.inputs + call.outputs)[-1:]])
    return [Entry({"request": request, "response": response}, key)]


def _call(request: Json, response: Json) -> Call:
    usage = dict_or_empty(response.get("usage"))
    outputs = payloads.outputs_in({"output": response.get("output") or []})
    return Call(
        payloads.inputs_in(request),
        payloads.with_model(outputs, response.get("model"), usage.get("input_tokens"), usage.get("output_tokens")),
        started=unix_time(response.get("created_at")),
    )


def _histories(messages: list[Json]) -> list[str]:
    """Return a hash of the first message, of the first two, and so on. Instructions and reasoning do not count."""
    hashes = [""]
    for said in map(said_in, messages):
        if said.role != "system" and said.body.get("type") != "reasoning":
            hashes.append(fingerprint([hashes[-1], said.hashes]))
    return hashes[1:]


def _traces(groups: Groups) -> Iterator[Trace]:
    """Yield a trace for each record. One that names or repeats an earlier exchange continues its conversation."""
    open_ends: dict[str, str] = {}  # Conversations, by the id of their last response and by the hash of their history.
    for key, exchanges in groups:
        request = exchanges[0]["request"]
        response = exchanges[0]["response"]
        call = _call(request, response)
        links = [first_id(request.get("previous_response_id")), *reversed(_histories(call.inputs))]
        continued = next((open_ends.pop(link) for link in links if link in open_ends), None)
        named = request.get("conversation")
        session = first_id(named, dict_or_empty(named).get("id"), continued) or key
        if call.outputs:
            for end in filter(None, [first_id(response.get("id")), *_histories(call.inputs + call.outputs)[-1:]]):
                open_ends[end] = session
        yield Trace(key, [call], session=session, user=first_id(request.get("user")))


def _read(groups: Groups) -> Iterator[Conversation]:
    return grouping.conversations(_traces(groups))


LOG = Log(Format("openai-responses", "OpenAI Responses log"), _entries, _read)
