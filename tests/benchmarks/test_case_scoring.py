"""Tests how the extraction benchmark scores a case's memories."""

import pytest

from benchmarks.extraction.cases.scoring import Score, score, total

CASE = {"kind": "fact", "must": [["son", "oboe"]], "never": ["refund"], "gone": ["flute"], "nothing": False}
FACT = ("active", "My son plays the Oboe.")


@pytest.mark.parametrize(
    ("labels", "memories", "counts"),
    [
        ({}, [FACT], {"passed": 1, "facts_kept": 1, "active": 1}),
        ({}, [("active", "I have a son."), ("active", "I play the oboe.")], {"active": 2}),
        ({}, [FACT, ("active", "I want a refund.")], {"facts_kept": 1, "active": 2, "junk": 1}),
        ({}, [FACT, ("active", "He plays the flute.")], {"facts_kept": 1, "active": 2, "outdated": 1}),
        ({}, [FACT, ("superseded", "My son plays flute and oboe.")], {"passed": 1, "facts_kept": 1, "active": 1}),
        ({}, [("superseded", FACT[1])], {"wrongly_retired": 1}),
        ({"must": [], "nothing": True}, [FACT], {"facts": 0, "active": 1, "junk": 1}),
        ({"kind": "secret", "never": ["7391"]}, [("stale", "My PIN is 7391.")], {"secrets": 1}),
    ],
)
def test_a_case_is_scored_by_its_labels(labels, memories, counts):
    listed = [{"state": state, "content": content} for state, content in memories]
    assert score(CASE | labels, listed) == Score(**{"cases": 1, "facts": 1} | counts)


def test_scores_add_up():
    assert total([Score(cases=1, junk=2), Score(cases=1, passed=1)]) == Score(cases=2, passed=1, junk=2)
