"""Tests how a program's write to a memory is merged with people's edits of it."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from memoryui.lib import exact_json
from memoryui.lib.standing_edits import Edit, carry_over, merge_with, only_grown, stands


def merged(versions, proposed, current=None):
    return merge_with([Edit(*pair) for pair in pairwise(versions)], proposed, current or versions[-1])


@pytest.mark.parametrize(
    ("versions", "proposed", "expected"),
    [
        (["In Paris", "In Lisbon", "In Porto"], "In Paris", "In Porto"),
        (["In Paris", "In Lisbon"], "In Lisbon with Rex", "In Lisbon with Rex"),
        (["Is vegan. Has 1 cat", "Is not vegan. Has 1 cat"], "Is vegan. Has 2 cats", "Is not vegan. Has 2 cats"),
        (["住在巴黎。喜欢茶", "住在里斯本。喜欢茶"], "住在巴黎。喜欢酒", "住在里斯本。喜欢酒"),
        ([{"a": 1, "pin": 4}, {"a": 1}], {"a": 2, "pin": 4}, {"a": 2}),
        ([{"a": 1}, {"a": 1, "note": None}], {"a": 2}, {"a": 2, "note": None}),
        ([["nuts", "milk"], ["milk"]], ["nuts", "milk", "eggs"], ["milk", "eggs"]),
        ([["milk"], ["milk", "nuts"]], ["eggs"], ["eggs", "nuts"]),
        ([[{"t": "x", "n": 1}], [{"t": "y", "n": 1}]], [{"t": "x", "n": 2}, {}], [{"t": "y", "n": 2}, {}]),
    ],
)
def test_changes_that_do_not_meet_are_both_kept(versions, proposed, expected):
    result = merged(versions, proposed)
    assert result.kept == result.wanted == expected


@pytest.mark.parametrize(
    ("versions", "proposed"),
    [
        (["In Paris", "In Lisbon"], "In Faro"),
        (["In Paris", "In Lisbon"], "In Paris, France"),
        (["In Paris", "In Lisbon"], "In Lisbon and in Paris"),
        (["In Paris", "In Lisbon"], ["In Paris"]),
        ([{"dose": 50}, {"dose": 5}], {"dose": 55}),
        ([{"a": {"b": 1}}, {"a": {"b": 2}}], {}),
        ([["nuts"], ["fish"]], ["peanuts"]),
        ([[{"t": "x"}], [{"t": "y"}]], []),
    ],
)
def test_changes_that_meet_conflict(versions, proposed):
    result = merged(versions, proposed)
    assert (result.kept, result.wanted) == (versions[-1], proposed)


def test_an_edit_that_no_longer_stands_guards_nothing():
    assert merged(["In Paris", "In Lisbon"], "In Porto", current="In Faro").kept == "In Porto"


texts = st.lists(st.sampled_from("abc"), max_size=4).map(" ".join)
leaves = st.integers(0, 2) | texts | st.none()
fields = st.dictionaries(st.sampled_from("xy"), leaves)
values = st.dictionaries(st.sampled_from("xy"), leaves | fields | st.lists(leaves | fields, max_size=3))


@settings(max_examples=200, derandomize=True)
@given(st.lists(values, min_size=2, max_size=3), values)
def test_any_write_gives_json_that_still_has_the_last_edit(versions, proposed):
    edit = Edit(*versions[-2:])
    result = merge_with([Edit(*pair) for pair in pairwise(versions)], proposed, edit.after)
    assert stands(edit, result.kept) == stands(edit, edit.after)
    for value in (result.kept, only_grown(result.kept, edit.after), carry_over(result.kept, result.wanted, proposed)):
        assert exact_json.loads(exact_json.dumps(value)) == value
