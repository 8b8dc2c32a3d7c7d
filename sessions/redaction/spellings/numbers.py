"""Builds patterns for the ways in which one number is written. All texts here are in the normal form of `folding`.

A long number, such as that of a phone or a card, is the same however its digits are grouped. A short one is not: "4.82"
and "4, 8, 2" are not 482.
"""

import re
from decimal import Decimal

LONG = 7  # Digits.

# What may stand between two digits of a long number. A plus is a space in a URL. A comma with a space makes a list.
_GAP = r"(?:[,'_]|[)\]]?+[ +]*+[-./\u00b7]?+[ +]*+[(\[]?+)"
_THOUSANDS = r"[ +,.'_]?"
GROUPED = rf"(?:\((?=\+?[0-9]+\)))?(?:(?<![^ (])\+)?[0-9](?:{_GAP}[0-9])*"

_AMOUNT = re.compile(r"([0-9]+|[0-9]{1,3}([ ,.'])[0-9]{3}(?:\2[0-9]{3})*)(?!\2)[.,]([0-9]{1,2})")
_DECIMAL = re.compile(r"[0-9]*\.[0-9]+(?:e[+-]?[0-9]{1,3})?|[0-9]+e[+-]?[0-9]{1,3}")
_IP_ADDRESS = re.compile(r"(?:[0-9]{1,3}\.){3}[0-9]{1,3}")
_COUNTRY_CODE = re.compile(r"\(?\+[0-9]{1,3}[ ().-]+(?:0\) ?)?")


def digits_of(text: str) -> str:
    return re.sub("[^0-9]", "", text)


def is_number(text: str) -> bool:
    return re.fullmatch(GROUPED, text) is not None


def is_long(number: str) -> bool:
    """Return whether the grouping of `number` means nothing. That of an amount or an IP address does."""
    return len(digits_of(number)) >= LONG and not _AMOUNT.fullmatch(number) and not _IP_ADDRESS.fullmatch(number)


def is_code(text: str) -> bool:
    """Return whether `text` is a long number with some letters in it, as an IBAN is."""
    digits = len(digits_of(text))
    letters = sum(map(str.isalpha, text))
    return digits >= LONG and 0 < letters <= digits and re.fullmatch("[a-z0-9 -]+", text) is not None


def in_any_grouping(text: str) -> str:
    """Return a pattern for the letters and digits of `text`, however they are grouped."""
    return _GAP.join(filter(str.isalnum, text))


def _in_thousands(digits: str, separator: str, between: str = "") -> str:
    groups = [digits[max(0, end - 3) : end] for end in range(len(digits), 0, -3)]
    return separator.join(between.join(group) for group in reversed(groups))


def _short_pattern(digits: str) -> str:
    if len(digits) <= 4:
        return _in_thousands(digits, _THOUSANDS)
    return _in_thousands(digits, r"[ +,.'_/-]?", between="[ +-]?")


def _is_whole(number: str) -> bool:
    """Return whether `number` means the same without its punctuation."""
    if is_long(number):
        return True
    return re.fullmatch(_short_pattern(digits_of(number)), number.lstrip("+")) is not None


def pattern_for(number: str) -> str | None:
    """Return a pattern for the spellings of `number`, or None if it has no other."""
    if amount := _AMOUNT.fullmatch(number):
        return f"{_in_thousands(digits_of(amount[1]), _THOUSANDS)}[.,]{amount[3]}"
    if is_long(number):
        return in_any_grouping(number)
    if not _IP_ADDRESS.fullmatch(number) and _is_whole(number):
        return _short_pattern(digits_of(number))
    return None


def without_country_code(text: str) -> str | None:
    """Return the national part of a phone number that is written as "+1 415 555 0134" is."""
    code = _COUNTRY_CODE.match(text)
    national = text[code.end() :] if code else ""
    if code and "(" in code[0][1:] and ")" not in code[0]:
        national = f"({national}"
    return national if is_number(national) and is_long(national) else None


def values_of(text: str) -> set[Decimal]:
    """Return the values, without sign, of the stored numbers that `text` can mean. "1.234" can mean two."""
    number = text.removeprefix("-")
    values = set()
    if _DECIMAL.fullmatch(number):
        values.add(Decimal(number))
    if amount := _AMOUNT.fullmatch(number):
        values.add(Decimal(f"{digits_of(amount[1])}.{amount[3]}"))
    elif is_number(number) and not _IP_ADDRESS.fullmatch(number) and _is_whole(number):
        digits = digits_of(number)
        if is_long(number) or not digits.startswith("0"):  # A phone number loses its zero in storage. 007 is not 7.
            values.add(Decimal(digits))
    return values
