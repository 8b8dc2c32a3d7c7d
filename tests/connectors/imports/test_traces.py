"""Traces and logs of LLM calls, in which each call repeats the history."""

import json

import pytest

from connectors.imports.files.traces.history import Call, History
from memoryui.lib.errors import Invalid
from sessions.messages.parser import message_of
from sessions.models import Event, Session
from tests.connectors.imports.test_agent_logs import SESSION, said

START = 1746090000


def system(text):
    return {"role": "system", "content": text}


def user(text):
    return {"role": "user", "content": text}


def agent(text):
    return {"role": "assistant", "content": text}


def merged(*traces):
    history = History()
    for calls in traces:
        history.add_trace([Call(messages[:-1], messages[-1:]) for messages in calls])
    return [message_of(turn.body) for turn in history.turns()]


@pytest.mark.parametrize("window", [2, 4, 100])
def test_words_that_are_said_twice_are_kept_twice_however_much_history_is_sent(window):
    dialogue = [user("Feed them."), agent("Sure?"), user("Yes."), agent("Sure?"), user("Yes."), agent("Done.")]
    traces = [[[system("Be brief."), *dialogue[:end][-window:]]] for end in (2, 4, 6)]

    assert [each.text for each in merged(*traces)] == ["Be brief.", *(each["content"] for each in dialogue)]


def test_a_call_that_is_traced_twice_counts_once_and_a_helpers_prompt_is_not_the_users():
    main = [system("Be brief."), user("Feed them."), agent("Done.")]
    helper = [system("Write titles."), user("I need a title for this."), agent("Feeding")]

    messages = merged([main, main, helper])

    assert len(messages) == 6
    assert [each.text for each in messages if each.role == "user"] == ["Feed them."]


def span(second, attributes, trace="a" * 32, **more):
    pairs = [
        {"key": key, "value": {"stringValue": value if isinstance(value, str) else json.dumps(value)}}
        for key, value in attributes.items()
    ]
    return {"traceId": trace, "startTimeUnixNano": f"{START + second}000000000", "attributes": pairs, **more}


def export(*spans):
    return {"resourceSpans": [{"scopeSpans": [{"spans": list(spans)}]}]}


def test_spans_in_any_order_and_on_several_lines_give_each_message_once(load):
    asked = {"role": "user", "parts": [{"type": "text", "content": "Weigh it."}]}
    called = {"role": "assistant", "parts": [{"type": "tool_call", "id": "c1", "name": "weigh", "arguments": {}}]}
    answered = {"role": "tool", "parts": [{"type": "tool_call_response", "id": "c1", "response": "31"}]}
    replied = {"role": "assistant", "parts": [{"type": "text", "content": "31 kg."}]}
    first = span(1, {"gen_ai.input.messages": [asked], "gen_ai.output.messages": [called]})
    second = span(2, {"gen_ai.input.messages": [asked, called, answered], "gen_ai.output.messages": [replied]})
    root = span(0, {"gen_ai.conversation.id": SESSION, "user.id": "keeper-7"})

    load([export(first), export(root)])
    load([export(second), export(first), export(root)])

    assert said() == [("user", "Weigh it."), ("assistant", ""), ("tool", "31"), ("assistant", "31 kg.")]
    assert Session.objects.values_list("outside_id", "participant").get() == (SESSION, "keeper-7")
    assert json.loads(Event.objects.get(text="31 kg.").body_json) == replied


def test_each_convention_of_spans_gives_the_same_dialogue(load):
    events = [
        span(0, {"content": "Hello."}, name="gen_ai.user.message"),
        span(0, {"message": {"content": "Hi."}}, name="gen_ai.choice"),
    ]
    conventions = [
        {"gen_ai.prompt.0.role": "user", "gen_ai.prompt.0.content": "Hello.", "gen_ai.completion.0.content": "Hi."},
        {"llm.input_messages.0.message.content": "Hello.", "llm.output_messages.0.message.content": "Hi."},
        {"ai.prompt.messages": [user("Hello.")], "ai.response.text": "Hi."},
        {"gen_ai.prompt": [user("Hello.")], "gen_ai.completion": "Hi."},
        {
            "gcp.vertex.agent.llm_request": {"contents": [{"role": "user", "parts": [{"text": "Hello."}]}]},
            "gcp.vertex.agent.llm_response": {"content": {"role": "model", "parts": [{"text": "Hi."}]}},
        },
    ]
    spans = [span(number, each, trace=str(number) * 32) for number, each in enumerate(conventions)]

    load([export(*spans, span(9, {}, events=events))])

    assert said() == [("user", "Hello."), ("assistant", "Hi.")] * 6


def test_spans_without_content_are_refused_with_the_cause(load):
    with pytest.raises(Invalid, match="content capture"):
        load([export(span(0, {"gen_ai.request.model": "small"}))])


def test_langfuse_traces_of_one_session_join_and_two_users_stay_apart(load):
    def trace(number, person, *messages):
        generation = {
            "id": f"g{number}",
            "traceId": f"t{number}",
            "type": "GENERATION",
            "startTime": START + number,
            "input": json.dumps({"messages": messages[:-1]}),
            "output": {"choices": [{"message": messages[-1]}]},
        }
        about = {"id": f"t{number}", "timestamp": START + number, "sessionId": SESSION, "userId": person}
        return {**about, "observations": [generation]}

    opening = [user("I keep bees."), agent("How many?")]
    plain = {**trace(3, "keeper-8", *opening), "observations": [], "input": '"I keep goats."', "output": "Noted."}

    load([{"data": [trace(2, "keeper-7", *opening, user("Four."), agent("Noted.")), trace(1, "keeper-7", *opening)]}])
    load([{"trace": plain}])

    assert [text for _, text in said()] == ["I keep bees.", "How many?", "Four.", "Noted.", "I keep goats.", "Noted."]
    assert sorted(Session.objects.values_list("participant", flat=True)) == ["keeper-7", "keeper-8"]


def test_responses_that_continue_one_another_are_one_session_and_rollouts_of_one_prompt_are_not(load):
    def exchange(number, reply, **request):
        output = [{"type": "message", "role": "assistant", "content": [{"type": "output_text", "text": reply}]}]
        return {
            "request": request,
            "response": {"id": f"resp_{number}", "created_at": START + number, "output": output},
        }

    log = [
        exchange(1, "Four.", input="How many hives?"),
        exchange(2, "Five.", input="How many hives?"),
        exchange(3, "Yes.", input=[user("How many hives?"), agent("Four."), user("Sure?")]),
        exchange(4, "Welcome.", input="Thanks.", previous_response_id="resp_3"),
    ]

    assert load(log[:2]).sessions == 2
    assert load(log).sessions == 0
    texts = ["How many hives?", "Four.", "Sure?", "Yes.", "Thanks.", "Welcome.", "How many hives?", "Five."]
    assert [text for _, text in said()] == texts
