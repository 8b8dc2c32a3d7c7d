"""Tests of the rule-based extractor, which spaces without an LLM use."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from memories import similarity
from memories.extractors import builtin


def kept(text, **options):
    return [text[start:end] for start, end in builtin.statements(text, **options)]


@pytest.mark.parametrize(
    "fact",
    [
        "I am vegan.",
        "My dog is Rex.",
        "I'm 34.",
        "I live in Lisbon…",
        "i dont have kids but i have two cats",
        "My wife's name is Ana.",
        "I don't eat pork.",
        "Call me Sam.",
        "I'm allergic to peanuts, as you know.",
        "I saw Dr. Silva about my knee yesterday.",
        "Went hiking in the Azores last week!",
    ],
)
def test_a_fact_is_kept_word_for_word(fact):
    assert kept(f"Hello! {fact} What do you think?" if fact[-1] in ".!…" else fact) == [fact]


@pytest.mark.parametrize(
    "text",
    [
        "Hi there!",
        "Good morning, how are you?",
        "I'm fine, thanks.",
        "Thanks, I appreciate it!",
        "Am I vegan?",
        "can i bring my dog on the train",
        "I'm so happy for you, Ana!",
        "I need you to write a poem about the sea.",
        "Hello, I'm calling about invoice 5520.",
        "If I lived in Porto I would cycle everywhere.",
        "The capital of Portugal is Lisbon.",
        "> I am vegan.",
        "```\nI am vegan.\n```",
    ],
)
def test_greetings_questions_and_other_peoples_words_are_not(text):
    assert kept(text) == []


def test_a_fact_that_leads_into_a_question_is_kept_without_it():
    assert kept("I'm vegan, so what can I order?") == ["I'm vegan"]


@given(st.text(st.sampled_from("I am vegan.?!\n`>\x00 my dog,…")), st.booleans())
def test_spans_lie_in_order_within_the_text(text, answering):
    edges = [edge for span in builtin.statements(text, answers_a_question=answering) for edge in span]
    assert edges == sorted(edges)
    assert all(0 <= edge <= len(text) for edge in edges)


def test_fingerprints_ignore_case_and_punctuation_but_not_meaning():
    same = {similarity.fingerprint(each) for each in ("I'm vegan.", "i’m  VEGAN!")}
    different = {similarity.fingerprint(each) for each in ("I use C", "I use C#", "I owe 1.5", "I owe 15", "I owe -15")}
    assert (len(same), len(different)) == (1, 5)
