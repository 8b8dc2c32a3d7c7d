"""Importing files in LoCoMo's format."""

import json


def turn(speaker, number, text, **more):
    return {"speaker": speaker, "dia_id": number, "text": text, **more}


def dialogue(*later):
    return {
        "speaker_a": "Ana",
        "speaker_b": "Bo",
        "session_10_date_time": "12:05 am on 1 June, 2024",
        "session_10": [turn("Ana", "D10:1", "Back again"), *later],
        "session_2_date_time": "1:56 pm on 8 May, 2024",
        "session_2": [turn("Ana", "D2:1", "Hello"), turn("Bo", "D2:2", "Look", blip_caption="a kite")],
        "session_11_date_time": "9:00 am on 2 June, 2024",
    }


def sample(name, *later):
    return {"sample_id": name, "conversation": dialogue(*later), "qa": [{"question": "Who?", "answer": "Bo"}]}


def test_sessions_keep_their_time_people_and_captions(load, sessions):
    report = load(json.dumps([sample("d1")], indent=1))
    first, _ = sessions()
    assert (report.sessions, report.events, report.skipped) == (2, 3, 0)
    assert first.data["createdAt"] == first.items("events/")[1]["occurredAt"] == "2024-05-08T13:56:00.000000Z"
    assert (first.data["participants"], first.data["lifecycleStrategies"]) == (["d1/Ana", "d1/Bo"], [])
    said = [(e["emitterId"], e["body"]["name"], e["body"]["content"]) for e in first.items("events/")]
    assert said == [("d1/Ana", "Ana", "Hello"), ("d1/Bo", "Bo", "Look [image: a kite]")]


def test_namesakes_in_two_dialogues_are_two_people(load, space):
    load([sample("d1"), sample("d2")])
    assert len(space.items("sessions/", participants="d2/Bo")) == 2


def test_a_later_export_adds_only_the_new_turns_even_without_an_id(load, sessions):
    load([dialogue()])
    report = load([dialogue(turn("Bo", "D10:2", "Back again"))])
    assert (report.sessions, report.events) == (0, 1)
    assert sessions()[1].texts() == ["Back again", "Back again"]


def test_an_ambiguous_time_is_reported_and_not_guessed(load):
    report = load([{**dialogue(), "session_2_date_time": "01/02/2024"}])
    assert report.sessions == 1
    assert "session_2: Its time, '01/02/2024'" in report.problems[0]
