"""Parses MemMachine's SQL-like filter strings into a tree."""

import re
from dataclasses import dataclass
from datetime import datetime

from memoryui.lib import times
from memoryui.lib.errors import Invalid

MAX_LENGTH = 16_000
MAX_DEPTH = 32
MAX_PREDICATES = 200
_TOKEN = re.compile(
    r"""\s*+(?:'(?P<text>(?:[^']|'')*+)'|"(?P<quoted>(?:[^"]|"")*+)"|(?P<sign>!=|<>|<=|>=|[=<>(),])|(?P<word>[\w.-]++))"""
)
_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]{1,18})?")
_KEYWORDS = ("AND", "OR", "NOT", "IN", "IS", "NULL")
_COMPARISONS = ("=", "!=", "<>", "<", "<=", ">", ">=")

Value = str | int | float | bool | datetime


@dataclass(frozen=True)
class Predicate:
    field: str
    operator: str  # A comparison, IN or IS NULL.
    values: tuple[Value, ...] = ()


@dataclass(frozen=True)
class Group:
    operator: str  # AND, OR, or NOT with one part.
    parts: tuple["Group | Predicate", ...]


Node = Group | Predicate


def parse(source: str) -> Node | None:
    """Return a filter's tree, or None for an empty filter. Raises Invalid if it cannot be read."""
    if len(source) > MAX_LENGTH:
        raise Invalid(f"A filter has at most {MAX_LENGTH:,} characters.")
    parser = _Parser(source)
    tree = parser.or_expression(1) if parser.tokens else None
    if parser.tokens:
        raise parser.expected("AND, OR or the end")
    return tree


def _tokens(source: str) -> list[tuple[str, str]]:
    """Split a filter into (kind, text) pairs. The kind is "text", "word", or "mark" for a sign or a keyword."""
    found = []
    position = 0
    while source[position:].strip():
        if (match := _TOKEN.match(source, position)) is None:
            raise Invalid(f"The filter cannot be read from {source[position:].strip()[:40]!r}.")
        position = match.end()
        if match["text"] is not None or match["quoted"] is not None:
            quote = "'" if match["quoted"] is None else '"'
            found.append(("text", (match["text"] or match["quoted"] or "").replace(quote * 2, quote)))
        elif match["sign"] or match["word"].upper() in _KEYWORDS:
            found.append(("mark", (match["sign"] or match["word"]).upper()))
        else:
            found.append(("word", match["word"]))
    return found


class _Parser:
    """A recursive descent parser. Its tokens are reversed, so the next one is the last."""

    def __init__(self, source: str) -> None:
        self.tokens = _tokens(source)[::-1]
        self.predicates = 0

    def expected(self, what: str) -> Invalid:
        return Invalid(f"The filter needs {what} {f'at {self.tokens[-1][1][:40]!r}' if self.tokens else 'at its end'}.")

    def _accept(self, kind: str, *among: str) -> str | None:
        """Consume and return the next token if it is of this kind, and one of `among` if any are given."""
        if self.tokens and self.tokens[-1][0] == kind and (not among or self.tokens[-1][1] in among):
            return self.tokens.pop()[1]
        return None

    def _require(self, mark: str) -> None:
        if not self._accept("mark", mark):
            raise self.expected(mark)

    def or_expression(self, depth: int) -> Node:
        parts = [self._and_expression(depth)]
        while self._accept("mark", "OR"):
            parts.append(self._and_expression(depth))
        return Group("OR", tuple(parts)) if len(parts) > 1 else parts[0]

    def _and_expression(self, depth: int) -> Node:
        parts = [self._factor(depth)]
        while self._accept("mark", "AND"):
            parts.append(self._factor(depth))
        return Group("AND", tuple(parts)) if len(parts) > 1 else parts[0]

    def _factor(self, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise Invalid(f"A filter is nested at most {MAX_DEPTH} levels deep.")
        if self._accept("mark", "NOT"):
            return Group("NOT", (self._factor(depth + 1),))
        if self._accept("mark", "("):
            inner = self.or_expression(depth + 1)
            self._require(")")
            return inner
        return self._predicate()

    def _predicate(self) -> Node:
        self.predicates += 1
        if self.predicates > MAX_PREDICATES:
            raise Invalid(f"A filter has at most {MAX_PREDICATES} conditions.")
        if (field := self._accept("word")) is None:
            raise self.expected("a field")
        if comparison := self._accept("mark", *_COMPARISONS):
            return Predicate(field, comparison.replace("<>", "!="), (self._value(),))
        asks_null = self._accept("mark", "IS")
        is_negated = self._accept("mark", "NOT")
        if asks_null:
            self._require("NULL")
        elif not self._accept("mark", "IN"):
            raise self.expected("a comparison, IN or IS")
        predicate = Predicate(field, "IS NULL") if asks_null else Predicate(field, "IN", self._list())
        return Group("NOT", (predicate,)) if is_negated else predicate

    def _list(self) -> tuple[Value, ...]:
        self._require("(")
        values = [self._value()]
        while self._accept("mark", ","):
            values.append(self._value())
        self._require(")")
        if {type(each) for each in values} not in ({int}, {str}):
            raise Invalid("An IN list is all integers or all text.")
        return tuple(values)

    def _value(self) -> Value:
        if (text := self._accept("text")) is not None:
            return text
        if (word := self._accept("word")) is None:
            raise self.expected("a value")
        if word.lower() == "date" and self._accept("mark", "("):
            instant = times.from_wire(self._accept("text") or "")
            self._require(")")
            return instant
        if number := _NUMBER.fullmatch(word):
            return float(word) if number[1] else int(word)
        return {"true": True, "false": False}.get(word.lower(), word)
