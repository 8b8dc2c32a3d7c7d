"""Builds the regular expressions that find a given text in another text's normal form."""

import re
from functools import cached_property

from sessions.redaction.spellings import escapes, numbers
from sessions.redaction.spellings.folding import fold

MIN_LENGTH = 3
DOT_ABOVE = "\u0307"  # The normal form of the Turkish capital İ is an i with this.
# What makes another letter of the one before: accents, Japanese voicing marks, and the rest of a Korean syllable.
ACCENT = re.compile("[\u0300-\u036f\u3099\u309a\u1160-\u11ff]")

_TOKEN = re.compile(
    rf"(?P<number>{numbers.GROUPED})|(?P<spaces> +)|(?P<plus>(?<=[^ +])\+(?=[^ +]))"
    r"|(?P<dash>(?<=[^-])-{1,3}(?=[^-]))|.",
    re.DOTALL,
)


def _spaces(count: int) -> str:
    """Return a pattern for any white space, or for the pluses that a URL has in place of `count` spaces."""
    return r"(?: ++|\+)" if count == 1 else rf"(?: ++|\+|(?! {{{count}}})[ +]{{{count}}})"


def _token_pattern(token: re.Match[str]) -> str:
    if token["number"]:
        pattern = numbers.pattern_for(token[0])
        if pattern is None:
            return _spaces(1).join(map(re.escape, re.split(r"(?: +|(?<=[0-9])\+)", token[0])))
        return rf"[(+]{{0,2}}{pattern}" if token.start() else pattern
    if token["spaces"] or token["plus"]:
        return _spaces(len(token[0]))
    if token["dash"]:
        return "-{1,3}"  # A typewriter has two or three hyphens for a dash.
    return f"i{DOT_ABOVE}?" if token[0] == "i" else re.escape(token[0])


class Reading:
    """One interpretation of the text to find, in normal form, with the pattern for it."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.is_number = numbers.is_number(text)
        self.is_short_number = self.is_number and not numbers.is_long(text)
        self.is_code = numbers.is_code(text)

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        if self.is_code:
            source = numbers.in_any_grouping(self.text)
        else:
            source = "".join(map(_token_pattern, _TOKEN.finditer(self.text)))
        return re.compile(f"{source}(?!{ACCENT.pattern})" if not self.is_number else source)


def normal_form(text: str) -> str:
    return fold(text).replace(f"i{DOT_ABOVE}", "i").strip()


def readings_of(text: str) -> list[Reading]:
    """Return `text` as it stands, with each layer of escapes undone, and without a country code."""
    unescaped = [normal_form(layer.text) for layer in escapes.layers_of(text)]
    forms = [normal_form(text), *(form for form in unescaped if len(form) >= MIN_LENGTH)]
    forms += filter(None, [numbers.without_country_code(form) for form in forms])
    return [Reading(form) for form in dict.fromkeys(forms)]
