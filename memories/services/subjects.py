"""Finds the few memories that a text may contradict, so that the judge need not read all of a participant's.

Each memory stores hashes of what it is about. When the judge learns to read texts differently, a migration sets
`Memory.subjects` to NULL, and they are worked out again when they are next needed.
"""

import zlib
from collections.abc import Iterator

from django.db.models import QuerySet
from django.db.models.expressions import RawSQL

from memories.models import Memory
from memories.replacing import wording
from memories.replacing.claims import CORRECTED, UNREAD, Claim, Values
from memories.replacing.clauses import SPEAKER
from memories.replacing.lexicon import attributes, grammar
from memories.replacing.reading import read

# For each subject, this many standing memories are compared, and as many retired ones: those that were said last.
# An attribute with one value, such as the home, is a subject of its own, so other memories never crowd it out.
_PER_SUBJECT = 25
_NEWEST_PER_SUBJECT = """
    SELECT id FROM (
        SELECT id, row_number() OVER (
            PARTITION BY subject, status IN ('kept', 'pending') ORDER BY said_at DESC, id
        ) AS place
        FROM ({memories}) AS memory, unnest(subjects) AS subject
        WHERE subject = ANY(%s)
    ) AS ranked
    WHERE place <= %s
"""
_FOODS = wording.stems(" ".join(food for foods in attributes.DIETS.values() for food in foods))
_VERBS = grammar.VERBS | grammar.PAST | grammar.LIKES | grammar.DISLIKES
# Common English words, less those that are as common in other languages.
_ENGLISH = (grammar.FILLERS | {"has", "and", "not", "user"}) - {
    "a",
    "also",
    "am",
    "an",
    "as",
    "do",
    "in",
    "me",
    "on",
    "per",
    "so",
}
# The labels that protocols show, by the judge's attributes.
_TOPICS = {"job": "occupation", **{name: name for name in ("home", "name", "age", "employer", "email", "phone")}}


def _attribute(owner: str, name: str) -> str:
    return f"{owner}={name}"


def _subjects_of(claim: Claim) -> Iterator[str]:
    """Yield a claim's attribute, its words and their kinds, and the attributes that it can speak against."""
    if claim.values is not Values.MANY:
        yield _attribute(claim.owner, claim.attribute)
    yield from wording.stems(claim.attribute)
    yield from (wording.stem(word) for value in claim.value for word in value.split())
    yield from map(wording.stem, wording.kinds_of(claim.value))
    if claim.attribute in ("base", "live"):
        yield _attribute(claim.owner, "home")
    if claim.attribute == CORRECTED:
        yield from (_attribute(claim.owner, name) for name in ("home", "email"))
    if claim.value & _FOODS:
        yield _attribute(claim.owner, "diet")
    if claim.denied and (claim.attribute == "work" or "job" in claim.value):
        yield from (_attribute(claim.owner, name) for name in ("employer", "job"))
    if claim.denied and "subscription" in claim.value:
        yield _attribute(claim.owner, "plan")


def keys_of(text: str) -> list[int]:
    """Return the hashes of what a text is about. Two texts that the judge finds at odds share at least one."""
    names = {name for claim in read(text) if claim.attribute != UNREAD for name in _subjects_of(claim)}
    return sorted({zlib.crc32(name.encode(errors="replace")) >> 1 for name in names})


def topic_of(text: str) -> str:
    """Return the label of a text that tells one plain attribute of its speaker, or ""."""
    told = {claim.attribute for claim in read(text) if claim.owner == SPEAKER and not claim.denied} & _TOPICS.keys()
    return _TOPICS[told.pop()] if len(told) == 1 else ""


def can_judge(text: str) -> bool:
    """Return whether a text seems to be English, so that the judge's silence about it means something."""
    words = wording.plain(text).split()
    if any(word in _ENGLISH or word.removesuffix("s") in _VERBS for word in words):
        return True
    return any(claim.values is not Values.MANY or claim.attribute == UNREAD for claim in read(text))


def fill_in(memories: QuerySet[Memory]) -> None:
    """Work out the subjects of those memories that have none yet."""
    missing = list(memories.filter(subjects=None).only("content"))
    for memory in missing:
        memory.subjects = keys_of(memory.content)
    Memory.objects.bulk_update(missing, ["subjects"], batch_size=500)


def related(memory: Memory, among: QuerySet[Memory]) -> list[Memory]:
    """Return the memories that share a subject with this one, the last said first."""
    keys = keys_of(memory.content)
    if not keys:
        return []
    fill_in(among)
    sharing = among.filter(subjects__overlap=keys).values("id", "status", "said_at", "subjects")
    sql, params = sharing.query.sql_with_params()
    newest = RawSQL(_NEWEST_PER_SUBJECT.format(memories=sql), (*params, keys, _PER_SUBJECT))
    return list(Memory.objects.filter(id__in=newest).only("content", "status", "origin").order_by("-said_at", "id"))
