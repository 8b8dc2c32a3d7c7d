"""Tests of the built-in extractor, which spaces without an LLM use."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from memories import similarity
from memories.extractors.builtin import language
from memories.extractors.builtin.classifier import Classifier, known_stems
from memories.extractors.builtin.clauses import clauses_in
from memories.extractors.builtin.statements import Setting, statements_in
from spaces.providers import onnx_embedder


@pytest.fixture(scope="module", params=["words alone", "with embedding"])
def statements(request):
    classifier = Classifier(onnx_embedder.load(fetch=True) if request.param == "with embedding" else None)
    return lambda text, **setting: statements_in(text, classifier, Setting(**setting))


@pytest.fixture
def kept(statements):
    return lambda text, **setting: [each.clause.text for each in statements(text, **setting)]


def test_a_fact_is_kept_word_for_word(kept):
    facts = [
        "I am vegan.",
        "My dog is Rex.",
        "I love sushi.",
        "I have a sister.",
        "I live in Lisbon…",
        "My wife's name is Ana.",
        "I don't eat pork.",
        "Call me Sam.",
        "Went hiking in the Azores last week!",
        "Always answer in Dutch.",
        "Whenever I ask for code, use tabs.",
    ]
    assert [kept(f"Hello! {fact} What do you think?") for fact in facts] == [[fact] for fact in facts]


def test_greetings_questions_tasks_and_passing_troubles_are_not(kept):
    texts = [
        "Hi there!",
        "Good morning, how are you?",
        "I'm fine, thanks.",
        "Am I vegan?",
        "I have a question.",
        "I love it!",
        "can i bring my dog on the train",
        "I'm so happy for you, Ana!",
        "I need you to write a poem about the sea.",
        "Hello, I'm calling about invoice 5520.",
        "I can't sign in and I've cleared my cookies twice.",
        "My parcel still hasn't arrived.",
        "The capital of Portugal is Lisbon.",
        "> I am vegan.",
        "```\nI am vegan.\n```",
    ]
    assert {text: kept(text) for text in texts if kept(text)} == {}


@pytest.mark.parametrize(
    ("text", "facts"),
    [
        ("I'm vegan, so what can I order?", ["I'm vegan"]),
        ("The form won't load and I need it because I run a bakery.", ["I run a bakery."]),
        ("I live in Tartu and work as a baker.", ["I live in Tartu", "I work as a baker."]),
        ("I don't drink and drive a forklift.", ["I don't drink and drive a forklift."]),
        ("As a retired teacher, which plan suits me?", ["As a retired teacher"]),
        ("Which bike suits my son Jonas, who is 9?", ["my son Jonas, who is 9"]),
        ("Any tips for my sister? She's allergic to cats.", ["My sister is allergic to cats."]),
        ("Please note that I have epilepsy, if that matters.", ["I have epilepsy"]),
        ("When is it due?\n\nKind regards,\nInes Vaara\nBuyer, Corvid", ["Signature: Ines Vaara, Buyer, Corvid"]),
    ],
)
def test_a_fact_is_kept_without_the_request_around_it(kept, text, facts):
    assert kept(text) == facts


@pytest.mark.parametrize(
    ("question", "answer", "facts"),
    [
        ("What's your dress size?", "14", ["Dress size: 14"]),
        ("Do you have any allergies?", "Yes, penicillin.", ["Allergies: penicillin"]),
        ("Are you a nurse?", "Yes", ["I am a nurse."]),
        ("Are you a nurse?", "No", []),
        ("What is your order number?", "771203", []),
        ("Did that work?", "Yes", []),
    ],
)
def test_a_short_answer_is_kept_with_what_it_answers(kept, question, answer, facts):
    assert kept(answer, question=question) == facts


@pytest.mark.parametrize(
    ("previous", "text", "fact"),
    [
        ("I live in Tartu.", "Sorry, I meant Narva.", "I live in Narva."),
        ("I have 2 cats.", "Oops, 3, not 2", "I have 3 cats."),
        ("My email is al@exampel.org", "typo, it's al@example.org", "My email is al@example.org"),
        ("I work as a spy.", "Only joking. I work as a plumber.", "I work as a plumber."),
    ],
)
def test_a_mending_takes_back_the_sentence_before(statements, previous, text, fact):
    found = statements(text, previous=previous)
    assert [(each.clause.text, each.takes_back) for each in found] == [(fact, previous)]


def test_a_mending_that_could_mean_either_of_two_facts_takes_back_neither(statements):
    found = statements("Sorry, I meant Narva.", previous="I live in Tartu. My sister lives in Riga.")
    assert not any(each.takes_back for each in found)


@pytest.mark.parametrize(
    ("text", "is_foreign"),
    [
        ("Ich bin Veganer.", True),
        ("Vivo en Sevilla.", True),
        ("Asun Tampereella kahden kissan kanssa.", True),
        ("我住在成都。", True),
        ("Меня зовут Ольга.", True),
        ("I love crème brûlée and 寿司.", False),
        ("Ngozi Adeyemi-Clarke", False),
        ("vegan, no nuts pls", False),
        ("/usr/bin/env: exec format_error 0x7f", False),
    ],
)
def test_other_languages_are_told_from_english(text, is_foreign):
    assert language.is_foreign(text, known_stems()) is is_foreign


_PIECES = [
    "I ",
    "am ",
    "vegan",
    " and ",
    "my dog",
    "she ",
    "have ",
    ", ",
    ".",
    "?",
    "(",
    ")",
    "\n",
    "`",
    ">",
    "\x00",
    "so ",
]


@given(st.lists(st.sampled_from(_PIECES)).map("".join))
def test_clauses_lie_in_order_within_the_text(text):
    spans = [clause.span for clause in clauses_in(text)]
    assert spans == sorted(spans)
    assert all(0 <= start < end <= len(text) for start, end in spans)


def test_fingerprints_ignore_case_and_punctuation_but_not_meaning():
    same = {similarity.fingerprint(each) for each in ("I'm vegan.", "i’m  VEGAN!")}
    different = {similarity.fingerprint(each) for each in ("I use C", "I use C#", "I owe 1.5", "I owe 15", "I owe -15")}
    assert (len(same), len(different)) == (1, 5)
