"""The shortcuts on the way into the index give what the long way gives, since the results are stored."""

from string import ascii_letters

from hypothesis import given
from hypothesis import strategies as st

from recall import terms
from recall.search.dates import TELLS_WHEN
from sessions.messages.truncation import without_base64

PIECES = st.sampled_from(["Went", "running", "C", "v1", "7", "x" * 99, "é", "猫", *".,!?:;#+-_@/' "])


@given(st.lists(st.lists(PIECES, max_size=4).map("".join), min_size=10))
def test_a_word_has_the_same_terms_alone_as_in_a_text(words):
    assert [terms.document_terms(word) for word in words] == [terms.document_terms(f" {word}") for word in words]


def test_each_way_to_tell_when_is_found():
    openings = ["yesterday", "today", "tonight", "tomorrow", "ago", "recently", "since", "1999", "2026"]
    phrases = [
        *openings,
        "the other day",
        "for two weeks",
        *(f"{word} week" for word in ("last", "next", "this", "past")),
    ]
    assert all(TELLS_WHEN.search(f"So, {phrase.upper()}.") for phrase in phrases)


@given(st.integers(0, 600))
def test_base64_is_found_wherever_it_begins(position):
    encoded = (ascii_letters * 10)[:512]
    assert without_base64(" " * position + encoded) == " " * position + "[base64 data]"
