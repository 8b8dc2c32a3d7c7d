"""Tests the three-way merge and the word diff."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from memoryui.lib import diff
from memoryui.lib.merge import Overlap, merge

prose = st.lists(st.sampled_from(["a", "b", "cc", " ", "\n", ".", "拿"]), max_size=20).map("".join)


@pytest.mark.parametrize(
    ("base", "mine", "theirs", "merged"),
    [
        (
            "I live in Lisbon with Rex",
            "I live in Porto with Rex",
            "I live in Lisbon with Max",
            "I live in Porto with Max",
        ),
        ("a b c", "x b c", "x b y", "x b y"),
        ("我住在北京和猫", "我住在上海和猫", "我住在北京和狗", "我住在上海和狗"),
        ({"a": 1, "b": 2}, {"b": 2}, {"a": 1, "b": 3, "c": None}, {"b": 3, "c": None}),
        ([{"t": "x"}, 1], [{"t": "y"}, 1], [{"t": "x"}, True], [{"t": "y"}, True]),
    ],
)
def test_changes_that_do_not_overlap_merge(base, mine, theirs, merged):
    assert repr(merge(base, mine, theirs)) == repr(merged)


@pytest.mark.parametrize(
    "sides",
    [("in Lisbon", "in Porto", "in Faro"), ("a", "a b", "a c"), ({"a": 1}, {}, {"a": 2}), ([1], [1, 2], [1, 3])],
)
def test_changes_that_overlap_do_not(sides):
    with pytest.raises(Overlap):
        merge(*sides)


@given(prose, prose, prose)
def test_a_merge_does_not_depend_on_who_saved_first(base, one, other):
    def outcome(mine, theirs):
        try:
            return merge(base, mine, theirs)
        except Overlap:
            return None

    assert outcome(one, other) == outcome(other, one)


@given(prose, prose)
def test_a_word_diff_holds_both_texts(old, new):
    spans = diff.by_word(old, new)
    assert "".join(span.text for span in spans if span.kind != "added") == old
    assert "".join(span.text for span in spans if span.kind != "removed") == new


def test_a_json_diff_marks_words_and_keeps_three_lines_of_context():
    old = {f"k{n:02}": n for n in range(20)}
    lines = diff.by_line(old, {**old, "k10": "ten"})
    assert [line.kind for line in lines] == ["gap", *["same"] * 3, "removed", "added", *["same"] * 3, "gap"]
    assert [span.text for span in lines[5].spans if span.kind == "added"] == ['"ten"']
