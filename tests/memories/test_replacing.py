"""Whether a later fact replaces an earlier one, on the labelled pairs in `replacing_pairs.txt`."""

from pathlib import Path

import pytest

from memories.replacing.judge import Verdict, changes_something, compare, contradict


def pairs(label):
    lines = Path(__file__).with_name("replacing_pairs.txt").read_text(encoding="utf-8").splitlines()
    return [line.split(" | ")[1:] for line in lines if line.startswith(label)]


def test_no_true_fact_is_replaced():
    assert [pair for pair in pairs("C") + pairs("M") if compare(*pair) is Verdict.REPLACES] == []


def test_nearly_all_replacements_are_found():
    missed = [pair for pair in pairs("R") if compare(*pair) is not Verdict.REPLACES]
    assert len(missed) <= 0.03 * len(pairs("R")), missed


def test_doubtful_pairs_go_to_review():
    assert {compare(*pair) for pair in pairs("M")} == {Verdict.MAY_CONFLICT}


def test_compatible_pairs_seldom_go_to_review():
    flagged = [pair for pair in pairs("C") if compare(*pair) is Verdict.MAY_CONFLICT]
    assert len(flagged) <= 0.03 * len(pairs("C")), flagged


def test_no_fact_replaces_itself():
    assert [text for pair in pairs("R") for text in pair if compare(text, text) is Verdict.REPLACES] == []


@pytest.mark.parametrize("text", ["", " ", "?", ":", "my", "I", "not", "I moved to", "a-" * 2000])
def test_a_text_without_a_fact_changes_nothing(text):
    assert compare("I live in Oslo.", text) is Verdict.COMPATIBLE
    assert compare(text, "I live in Oslo.") is Verdict.COMPATIBLE


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        ("I am allergic to peanuts.", "I am not allergic to peanuts.", True),
        ("I am allergic to peanuts.", "I am allergic to shellfish.", True),
        ("I'm happy at work.", "I'm unhappy at work.", True),
        ("Maria works at Acme.", "Anna works at Acme.", True),
        ("Ich esse Fleisch.", "Ich esse kein Fleisch.", True),
        ("Tengo dos hijos.", "Tengo tres hijos.", True),
        ("我喜欢猫", "我不喜欢猫", True),
        ("I live in Lisbon.", "Lives in Lisbon", False),
        ("I live in NYC.", "I live in New York.", False),
        ("I have two kids.", "The user has 2 children.", False),
        ("I hate olives.", "I don't like olives.", False),
    ],
)
def test_a_contradiction_is_told_from_a_rewording(one, other, expected):
    assert contradict(one, other) is expected
    assert contradict(other, one) is expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("I don't smoke.", True),
        ("Ich wohne jetzt in Bonn.", True),
        ("J'ai déménagé à Lyon.", True),
        ("I like tea.", False),
        ("Ich wohne in Bonn.", False),
    ],
)
def test_cues_of_change(text, expected):
    assert changes_something(text) is expected
