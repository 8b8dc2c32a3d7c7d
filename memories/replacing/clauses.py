"""Splits a clause into its owner, its verb and the rest, and reads its tense and cues."""

import re
from dataclasses import dataclass

from memories.replacing.lexicon import attributes, grammar
from memories.replacing.wording import stem

SPEAKER = ""

_OPENERS = re.compile(rf"^(?:(?:{grammar.OPENERS}|no(?= ,))(?: [,:])?(?: |$))+")
_MONTH = "(?:january|february|march|april|may|june|july|august|september|october|november|december)"
_PERIOD = rf"(?:week|weekend|month|year|quarter|night|spring|summer|autumn|fall|winter|\w+day|{_MONTH})"
_LATELY = re.compile(
    rf"(?:^| )(?:, )?(?:(?:as of |since )?(?:last {_PERIOD}|yesterday|(?:earlier )?this year)"
    rf"|over the {_PERIOD}|the other day|a while (?:ago|back)"
    r"|(?:as of|starting|from) (?:today|now on)"
    rf"|(?:a few|a couple of|an?|\d+) (?:day|week|month)s? ago|a year ago|since \d{{4}}"
    rf"|(?<!starts )(?<!ends )(?<!is )(?:back in|in|since) {_MONTH}"
    r"|(?:right )?now|these days|nowadays|going forward|anymore|recently|at the moment|after all|for good|please"
    r"|instead(?! of)|actually|again|though|at all|by the way|btw|thanks|as well|too$)(?= |$)"
)
_CHANGE = re.compile(rf"\b{grammar.CHANGE}\b(?! york| zealand| jersey| orleans| delhi)")
_ADDITION = re.compile(rf"\b{grammar.ADDITION}\b")
_NOT_PRESENT = re.compile(
    rf"\?|\b(?:{grammar.UNREAL}|{grammar.PASSING}|{grammar.LONG_AGO})\b"
    r"|\bfor (?:a|the|\d+|a few|a couple of) (?:day|week|weekend|month|summer|winter|semester|night|conference)s?\b"
)
# A denial that passes: "I can't use Gmail", "I don't have my laptop".
_TROUBLE = re.compile(r"\bcan not (?!eat|drink)|\bnot have (?:my|the)\b|\b(?:not|no)\b.* (?:right now|at the moment)")
_ADVERB = re.compile(grammar.ADVERBS)
_LABEL = re.compile(r"((?:[^ ,:]+ ){1,5}): (.+)")
_HELPERS = grammar.BE | grammar.MODALS | {"do", "does", "did", "have", "has", "not", "never", "no"}
_FINITE = _HELPERS | grammar.ENDINGS | grammar.SWITCHES | grammar.PAST | {"died", "used", "joined", "turned"}
_VERBS = {stem(verb): verb for verb in grammar.VERBS}
_SEVERAL = attributes.PETS_AND_PEOPLE - attributes.ONE_PARTNER
_LASTING = ("live", "work", "take", "use", "run", "study", "pay", "rent", "learn", "train")
_PARTICIPLES = grammar.ENDINGS | grammar.SWITCHES | {"been", "become", "bought", "joined", "started", "turned", "died"}


@dataclass
class Clause:
    owner: str = SPEAKER  # Or the words that name another, such as "sister" or "shoe size".
    verb: str = ""  # Its base form, if it is in the present.
    rest: str = ""
    denied: bool = False
    present: bool = True  # False for the past, a plan, a supposition or a passing state.
    changed: bool = False
    added: bool = False
    plural: bool = False
    has_subject: bool = True
    uncertain_owner: bool = False  # "The e-mail" may be anyone's, and "my son" one of two.


def parse(text: str, previous: Clause | None) -> Clause | None:
    """Return the parts of a plain clause, or None if it holds nothing but openers such as "Sorry"."""
    clause = Clause(changed=bool(_CHANGE.search(text)), added=bool(_ADDITION.search(text)))
    is_trouble = bool(_TROUBLE.search(text)) and not re.search("anymore|no longer", text)
    text = _LATELY.sub("", _OPENERS.sub("", text)).strip(" ,")
    text = re.sub(r"^you (?:can|may|should|must) ", "", _OPENERS.sub("", text))
    if not text:
        return None
    clause.present = not is_trouble and not _NOT_PRESENT.search(text)
    words = _take_subject(_unlabelled(text).split(), clause)
    if previous and not clause.has_subject:
        clause.owner = previous.owner
    _take_verb(words, clause)
    return clause


def _unlabelled(text: str) -> str:
    """Return "shoe size : 42" or "vegetarian : yes" as a sentence."""
    match = _LABEL.fullmatch(text)
    if not match or match[1].startswith(("i ", "we ")):
        return text
    label = re.sub(r"^my | is$", "", match[1].strip())
    answer = match[2]
    if answer in ("yes", "no"):
        opening = "i" if stem(label.split()[0]) in _VERBS else "i have" if re.search("[^s]s$", label) else "i am"
        return f"{opening} {label}" if answer == "yes" else f"{opening} not {label}"
    if answer.isdigit() and re.search("^number of |[^s]s$|^children$", label):
        return f"i have {answer} {label.removeprefix('number of ')}"
    return f"my {label} is {answer}"


def _is_finite(word: str) -> bool:
    return word in _FINITE or (word.endswith("s") and word != "address" and stem(word) in _VERBS)


def _take_subject(words: list[str], clause: Clause) -> list[str]:
    """Set the clause's owner, and return the words after the subject."""
    first = words[0]
    if first in ("i", "we"):
        clause.plural = first == "we"
        return words[1:]
    is_noun = len(words) > 1 and any(word in ("is", "are", "has") for word in words[1:3]) and not _is_finite(first)
    if not is_noun and (_is_finite(first) or stem(first) in _VERBS or _ADVERB.fullmatch(first)):
        clause.has_subject = False
        return words
    start = 1 if first in ("my", "the") else 0
    ends = [at for at in range(start + 1, min(len(words), 8)) if _is_finite(words[at])]
    if not ends:
        clause.has_subject = False
        return words if start or first.endswith("ed") else ["is", *words]
    end = next((at for at in ends[:2] if at <= ends[0] + 1 and words[at] in grammar.BE), ends[0])
    subject = [word for word in words[start:end] if word not in ("new", "current") and not _ADVERB.fullmatch(word)]
    clause.owner = " ".join(subject)
    is_one_of_several = first == "my" and not _SEVERAL.isdisjoint(subject)
    clause.uncertain_owner = first == "the" or is_one_of_several
    return words[end:]


def _take_verb(words: list[str], clause: Clause) -> None:
    """Set the clause's verb, what follows it, and what the helping verbs say."""
    text = " ".join(words)
    text = re.sub(r"^(?:would (?:like|prefer|rather)|wants?|prefers?) (?:you )?to ", "", text)
    text = re.sub(r"^would (?:prefer|rather)\b", "prefer", text)
    text, ended = re.subn(r"^used to |^(?:stopped|stop|quit) (?=\w+ing\b)|^no more ", "", text)
    clause.denied = bool(ended)
    clause.changed |= bool(ended)
    words = text.split()
    while words:
        word = words.pop(0)
        following = next((each for each in words if each not in ("not", "never") and not _ADVERB.fullmatch(each)), "")
        if word in ("not", "never", "no"):
            clause.denied = True
        elif word in grammar.MODALS or word == "did":
            clause.present &= word == "can"
        elif word in grammar.BE:
            clause.verb = "be"
        elif not _is_passed_over(word, following, is_denied=words[:1] == ["not"]):
            _set_verb(word, words, clause)
            return


def _is_passed_over(word: str, following: str, *, is_denied: bool) -> bool:
    """Return whether a word is an adverb, or only helps the verb that follows."""
    if word in ("do", "does"):
        return following in grammar.VERBS or is_denied
    if word in ("have", "has"):
        return following in _PARTICIPLES
    return word == "longer" or bool(_ADVERB.fullmatch(word))


def _set_verb(word: str, rest: list[str], clause: Clause) -> None:
    is_ongoing = word.endswith("ing") and stem(word) in _VERBS
    if clause.verb == "be" and not is_ongoing:
        rest = [word, *rest]
    else:
        # "I am not drinking" and "I am driving a Fiat" may hold for an hour only.
        if clause.verb == "be" and not clause.changed and _VERBS[stem(word)] not in _LASTING:
            clause.present = False
        clause.verb = _VERBS.get(stem(word), word)
    if rest[:1] in (["no"], ["not"]):
        clause.denied = True
        rest = rest[1:]
    if clause.verb == "be" and rest[-1:] == ["smoker"]:
        clause.verb = "smoke"
        rest = []
    clause.rest = " ".join(rest).strip(" ,")
