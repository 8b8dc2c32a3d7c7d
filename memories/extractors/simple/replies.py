"""Reads the plain lines that a model writes in the simple exchange, and finds the words that each came from."""

import re
from collections.abc import Iterator

from memories import similarity

Span = tuple[int, int]

_THOUGHTS = re.compile(
    r"\A.*</(?:think|thinking|reasoning)>|<(?:think|thinking|reasoning)>.*", re.DOTALL | re.IGNORECASE
)
_NEXT_TURN = re.compile(r"\n\s*(?:user|assistant):", re.IGNORECASE)  # A weak model goes on with the chat by itself.
_OPENING = re.compile(r"\A(?:[-*•–>#]+\s*|\d{1,2}[.)]\s+|(?:notes?|facts?|memory|user|assistant)\s*:\s*)+", re.I)
_WRAPPING = ' \t\r*_`"“”'
_NONE = re.compile(
    r"\W*(?:none?|nothing|null|nil|n/a|no|nada|ninguna|ninguno|nenhuma?|keine|nichts|aucune?|rien|нет|无|没有|なし)"
    r"\s*(?:(?!-\w)[^\w\s'].*)?\Z"
    r"|\W*(?:there (?:is|are) )?(?:no (?:new |lasting )?(?:notes?|facts?|memories)|nothing (?:else )?(?:to|worth))\b",
    re.IGNORECASE,
)
_CHATTER = re.compile(
    r"(?:sure|ok|okay|certainly|of course|got it|understood|noted|hello|hi|thanks|thank you)\W*\Z"
    r"|(?:here (?:is|are)|here's|let me know|i hope (?:this|that)|as an ai|i'm sorry|i apologi[sz]e)\b"
    r"|.*[:：?？]\Z|```|~~~",
    re.IGNORECASE,
)
_LABEL = re.compile(r"\s*[(\[](lasting|passing|pretend|secret)[)\]]\W*", re.IGNORECASE)
_ONLY_ASKS = re.compile(r"the user (?:asks|is asking) (?:about|for|if|whether|how|what)\b", re.IGNORECASE)
_SENTENCE = re.compile(r"\S.*?(?:[.!?…]+[\"”’)]*(?=\s|$)|[。！？]+|$)", re.MULTILINE)
_GRAMMAR = similarity.words(
    "i i'm i've my me we we're our us you your the user user's a an is am are was be have has do does of in on at to "
    "for with and or it that this"
)
_STEM = 5  # Words that begin with the same letters count as one, such as "allergic" and "allergies".


def answer_in(text: str) -> str:
    """Return a reply without the model's thoughts, finished or not."""
    return _THOUGHTS.sub("", text).strip()


def notes_in(text: str, *, cut_short: bool = False) -> list[str]:
    """Return a reply's lasting notes, once each, without bullets, chatter and the line that a length limit cut.

    A model that labels none of its lines is taken to have written only what it would keep.
    """
    answer, *later_turns = _NEXT_TURN.split(answer_in(text))
    lines = answer.splitlines()
    if cut_short and not later_turns and not text.endswith("\n"):
        lines = lines[:-1]
    notes: dict[str, str] = {}
    for line in _lasting(lines) if _LABEL.search(answer) else lines:
        note = _OPENING.sub("", line.replace("**", "").strip()).strip(_WRAPPING)
        if _NONE.match(note):
            break  # What follows is the model's explanation.
        is_chatter = _CHATTER.match(note) or line.lstrip().startswith("```")
        if has_words(note) and not is_chatter and not _ONLY_ASKS.match(note):
            notes.setdefault(similarity.normal(note), note)
    return list(notes.values())


def _lasting(lines: list[str]) -> Iterator[str]:
    """Yield the text before each "(lasting)". A line may hold several labelled notes."""
    for line in lines:
        parts = _LABEL.split(line)
        for text, label in zip(parts[::2], parts[1::2], strict=False):
            if label.lower() == "lasting":
                yield text


def has_words(text: str) -> bool:
    return any(character.isalnum() for character in text)


def stems(text: str) -> frozenset[str]:
    """Return the beginnings of the words in `text` that carry its meaning."""
    words = similarity.words(text.replace("-", " ")) - _GRAMMAR
    return frozenset(word.removesuffix("'s").removesuffix("s")[:_STEM] for word in words if has_words(word))


def sentences(text: str, span: Span) -> Iterator[Span]:
    """Yield the span of each sentence or line in a part of `text`."""
    for match in _SENTENCE.finditer(text, *span):
        yield match.start(), match.start() + len(match[0].rstrip())


def best_quote(note: str, text: str, span: Span) -> Span | None:
    """Return the sentence in a part of `text` that shares most words with a note, or None if none shares any.

    A neighbouring sentence is taken along if it has more of the note's words.
    """
    wanted = stems(note)
    spans = list(sentences(text, span))
    shared = [wanted & stems(text[start:end]) for start, end in spans]
    if not any(shared):
        return None
    best = max(range(len(spans)), key=lambda index: len(shared[index]))
    taken = [index for index in (best - 1, best + 1) if 0 <= index < len(spans) and shared[index] - shared[best]]
    return spans[min([best, *taken])][0], spans[max([best, *taken])][1]
