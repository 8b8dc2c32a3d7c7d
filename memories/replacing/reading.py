"""Reads a text into claims."""

import re
from dataclasses import replace
from functools import lru_cache

from memories.replacing import wording
from memories.replacing.attributes import Reader
from memories.replacing.claims import CORRECTED, DIED, ENDED, SWITCHED, UNREAD, Claim
from memories.replacing.clauses import SPEAKER, Clause, parse
from memories.replacing.lexicon import attributes, grammar, words
from memories.replacing.wording import stems

MAX_LENGTH = 400  # A longer text is more than one fact.

# Subjects that stand for something else in each sentence.
_NOBODY = words("it that this these those there they he she you what which who")
# A clause that limits those after it, as in "At work, I use Windows".
_FRAME = re.compile(
    r"^(?:in|at|on|for|when|whenever|while|during) (?!fact|now)|\b(?:if|imagine|suppose|pretend|said|says)\b"
)
_RULED_OUT = re.compile(r"(?:not|no more) (.+)")  # "I live in Porto, not Lisbon."
_RATHER_THAN = re.compile(r"(.+?) (?:, )?(?:instead of|rather than) (.+)")
_PREFERRED_TO = re.compile(r"(.+?) (?:over|to) (.+)")
_SWITCH = re.compile(r"(?:(?P<what>.+?) )??(?:from (?P<old>.+?) )?to (?P<new>.+?)(?: from (?P<former>.+))?")
_SWAP = re.compile(r"(?P<old>.+?) (?:with|for) (?P<new>.+)")
# A past verb whose result lasts, and the present that it amounts to.
_RESULTS = [
    (re.compile(past), present)
    for past, present in (
        (r"(?:joined|started(?: work| working)? (?=at|for)\w+) (?!an? |the |my )(.+)", r"work at \1"),
        (r"(?:got|started|took|have|accepted|landed) a (?:new )?(?:job|role|position) (?:at|with) (.+)", r"work at \1"),
        (r"(?:got|started|took|have|accepted|landed) a (?:new )?(?:job|role|position) as (.+)", r"work as \1"),
        (r"(?:was|got|be) promoted to (.+)", r"work as \1"),
        (r"(?:became|become|turned) (.+)", r"be \1"),
        (r"(?:got|went|gone) (married|divorced|engaged|vegan|vegetarian)(.*)", r"be \1\2"),
        (r"(divorced|separated|retired|remarried) ", r"be \1"),
        (r"(?:bought|adopted|got) (an? .+)", r"have \1"),
        (r"started (\w+ing) ?(.*)", r"\1 \2"),
    )
]


@lru_cache(maxsize=4096)
def read(text: str) -> tuple[Claim, ...]:
    """Return the claims of a text. What it says beyond them is an `UNREAD` claim."""
    if len(text) > MAX_LENGTH:
        return ()
    names = wording.capitalised(text)
    claims: list[Claim] = []
    previous = None
    changed = False
    is_framed = False
    for part in wording.clauses(wording.plain(text)):
        clause = parse(part, previous)
        if clause is None:
            changed |= bool(re.search(grammar.CHANGE, part))
        elif previous and (ended := _RULED_OUT.fullmatch(part)):
            claims.append(Claim(previous.owner, ENDED, stems(ended[1]), denied=True, changed=True, shape="named"))
        else:
            clause.changed |= changed or "sorry" in part
            clause.present &= not is_framed
            is_framed |= bool(_FRAME.search(part))
            claims += _claims(clause, names)
            previous = clause
    return tuple(claims)


def _claims(clause: Clause, names: frozenset[str]) -> list[Claim]:
    unread = [Claim(clause.owner, UNREAD, stems(f"{clause.verb} {clause.rest}"))]
    if not clause.present or not clause.verb:
        return unread
    if clause.verb == "meant" or (clause.owner == "it" and clause.verb == "be" and clause.changed):
        return [] if clause.denied else [Claim(SPEAKER, CORRECTED, stems(clause.rest), changed=True)]
    if clause.owner in _NOBODY:
        return unread
    if clause.verb in {*grammar.ENDINGS, *grammar.SWITCHES, "died"} and clause.denied:
        return unread
    if clause.verb == "died":
        return [Claim(SPEAKER, DIED, stems(clause.owner), denied=True, changed=True)]
    if clause.verb in grammar.SWITCHES and (switch := _switch(clause, names)):
        return switch
    if clause.verb in grammar.ENDINGS:
        ended = re.sub(r"^(?:my )?(?:job|role|position) (?:at|with|as) | (?:subscription|account)$", "", clause.rest)
        if clause.verb == "sold":
            ended = re.split(" (?:for|to) ", ended)[0]
        return [Claim(clause.owner, ENDED, stems(ended), shape=clause.verb, denied=True, changed=True)]
    joined = clause.verb == "joined"
    is_result = _bring_to_present(clause)
    if clause.verb in grammar.PAST or (clause.verb.endswith("ed") and clause.verb != "need"):
        return unread
    rejected = []
    match = _RATHER_THAN.fullmatch(clause.rest)
    if match := match or (clause.verb == "prefer" and _PREFERRED_TO.fullmatch(clause.rest)) or None:
        clause.rest = match[1]
        rejected = [Claim(clause.owner, ENDED, stems(match[2]), shape="named", denied=True, changed=True)]
    claims = Reader(clause, names).claims()
    if is_result and re.search(r"\bin \d{4}\b", clause.rest):
        claims = [replace(claim, dated=True) for claim in claims]
    if joined and not any(claim.attribute == "job" for claim in claims):  # People join clubs, too.
        claims = [replace(claim, doubtful=True) for claim in claims]
    return claims + rejected


def _bring_to_present(clause: Clause) -> bool:
    """Rewrite a clause such as "I joined Acme" to the state that it leads to, and return whether it is one."""
    for past, present in _RESULTS:
        if match := past.fullmatch(f"{clause.verb} {clause.rest}"):
            result = parse(f"i {match.expand(present)}", None)
            if result:
                clause.changed |= clause.verb not in ("joined", "bought", "adopted") and result.verb != "have"
                clause.verb = result.verb
                clause.rest = result.rest
                return True
    return False


def _switch(clause: Clause, names: frozenset[str]) -> list[Claim]:
    """Return the claims of "I changed my X from Y to Z" and its like, or none if the clause is no such thing."""
    match = (_SWAP if clause.verb in ("replaced", "swapped") else _SWITCH).fullmatch(clause.rest)
    if not match:
        return []
    parts = match.groupdict()
    what = (parts.get("what") or "").removeprefix("my ")
    old = parts["old"] or parts.get("former")
    new = parts["new"]
    if clause.verb in ("went", "gone", "grew", "grown", "rose") and not re.match(r"\d", new):
        return []
    state = replace(clause, verb="be", rest=new, changed=True)
    if what in ("jobs", "companies", "employers"):
        state = replace(state, verb="work", rest=f"at {new}")
    elif what and re.search(r"\d (?:mg|mcg|ml|units)\b", new):
        state = replace(state, owner=SPEAKER if clause.owner == "doctor" else clause.owner, verb="take")
        state.rest = f"{what} {new}"
    elif what:
        what = what[:-1] if what[:-1] in attributes.ONE_EACH else what  # "I switched banks."
        state.owner = what if clause.owner in (SPEAKER, "doctor") else f"{clause.owner} 's {what}"
    elif clause.verb in ("moved", "relocated") and Reader(clause, names).may_be_place(new):
        state = replace(state, verb="moved", rest=f"in {new}")
    elif re.search(r"\b(?:plan|tier)\b", new) or new in attributes.TIERS:
        state.rest = f"on {new}"
    elif clause.owner == SPEAKER or clause.owner in attributes.PETS_AND_PEOPLE or clause.owner in names:
        state.verb = SWITCHED
    claims = Reader(state, names).claims()
    if old and not re.search(r"\bin \d{4}\b", clause.rest):
        claims.append(Claim(claims[0].owner, ENDED, stems(old), shape="named", denied=True, changed=True))
    return claims
