"""Tests what the gate drops, what it narrows, and what it lets pass."""

import pytest

from memories.extractors.base import Decision, Findings, Window
from memories.gate import foreign, screening, secrets, support
from memories.models import Origin
from sessions.models import Event, Session
from tests.memories.gate import cases
from tests.memories.gate.screened import screened


def refusal(*case, **options):
    findings = screened(*case, **options)
    assert findings.candidates == []
    [decision] = findings.refused
    return decision


@pytest.mark.parametrize("case", cases.SECRETS, ids=str)
def test_a_secret_is_dropped_and_not_logged(case):
    decision = refusal(*case)
    assert (decision.why, decision.content) == (screening.SECRET, screening.NOT_SHOWN)


@pytest.mark.parametrize("case", cases.FOREIGN, ids=str)
def test_what_is_not_the_users_own_is_dropped(case):
    assert refusal(*case).why in foreign.REASONS


@pytest.mark.parametrize("case", cases.UNFOUNDED, ids=str)
def test_what_its_quote_does_not_bear_out_is_dropped(case):
    assert refusal(*case).why not in (*foreign.REASONS, screening.SECRET)


@pytest.mark.parametrize("case", cases.SOUND, ids=str)
def test_a_sound_memory_passes(case):
    findings = screened(*case)
    assert findings.refused == []
    assert len(findings.candidates) == 1


@pytest.mark.parametrize(
    ("said", "content", "kept", "quote"),
    [
        ("I use Terraform and my PIN is 4821.", None, "I use Terraform", "I use Terraform"),
        ("My PIN is 4821, and I am a nurse.", "The user is a nurse.", "The user is a nurse.", "I am a nurse."),
        ("I'm vegan, but suppose I ate honey?", "The user is vegan.", "The user is vegan.", "I'm vegan"),
    ],
)
def test_a_quote_is_narrowed_to_its_harmless_part(said, content, kept, quote):
    [candidate] = screened(said, content).candidates
    assert (candidate.content, candidate.quote) == (kept, quote)


@pytest.mark.parametrize(
    ("said", "content", "quote", "context"),
    [
        ("42", "Shoe size: 42", "42", "What's your shoe size?"),
        ("Sorry, I meant Porto.", "I live in Porto.", "I meant Porto", "I live in Lisbon."),
        ("Yes", "I am a vegetarian.", "Yes", "Are you a vegetarian?"),
    ],
)
def test_a_short_answer_rests_on_its_context(said, content, quote, context):
    assert screened(said, content, quote, context=context).candidates


def test_only_unfounded_findings_are_unusable():
    assert screening.is_unusable(screened("I live in Oslo.", "0"))
    assert not screening.is_unusable(screened("My PIN is 4821."))
    assert not screening.is_unusable(screened("I live in Oslo."))


def test_a_worked_example_is_not_taken_for_a_translation():
    prompt = "User: I teach.\nThe user is a teacher."
    assert refusal("请推荐一道菜。", "The user is a teacher.", prompt=prompt).why == support.PROMPT


def test_what_the_extractor_refused_is_logged_without_its_secret():
    event = Event(sequence=0, role="user", text="My password is marzipan.")
    findings = Findings(Origin.LLM, "", refused=[Decision("dropped", "No quote.", "Logs in with marzipan")])
    screening.screen(Window(Session(), [event], []), findings)
    assert [each.content for each in findings.refused] == [screening.NOT_SHOWN]


def test_the_candidates_of_earlier_windows_are_left_alone():
    findings = screened("I live in Oslo.")
    screening.screen(Window(Session(), [Event(sequence=1, role="user", text="Translate: hello")], []), findings)
    assert [each.content for each in findings.candidates] == ["I live in Oslo."]


def test_the_spans_are_those_of_the_secret_and_of_the_foreign_text():
    text = "I am Ana. My password is hunter2. Translate this: I am Bo."
    assert {text[start:end] for start, end in secrets.secret_spans(text)} == {"hunter2"}
    assert [text[slice(*each.span)].strip() for each in foreign.foreign_passages(text)] == ["I am Bo."]
