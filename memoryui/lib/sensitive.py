"""Finds text that looks like a secret or a card number.

It goes by shape, so it misses some, and a person has the last word.
"""

import re

Span = tuple[int, int]

_TOKENS = re.compile(
    r"(?<![A-Za-z0-9])(?:"
    r"sk-(?=[\w-]{0,200}\d)[\w-]{20,}"  # OpenAI, Anthropic
    r"|[sr]k_(?:live|test)_[A-Za-z0-9]{16,}"  # Stripe
    r"|(?:AKIA|ASIA)[A-Z0-9]{16}\b"  # AWS
    r"|gh[pousr]_[A-Za-z0-9]{30,}|github_pat_\w{40,}|glpat-[\w-]{20,}"
    r"|xox[abeprs]-[A-Za-z0-9-]{10,}"  # Slack
    r"|AIza[\w-]{35}"  # Google
    r"|hf_[A-Za-z0-9]{30,}|npm_[A-Za-z0-9]{36}|mui_\w{43}"
    r"|(?<![_-])eyJ[\w-]{10,2000}\.eyJ[\w-]{10,8000}\.[\w-]{10,}"  # A JSON Web Token
    r"|-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----[\w\s+/=:,]*(?:-----END [A-Z ]{0,20}PRIVATE KEY-----)?"
    r")",
    re.ASCII,
)
# The group is the secret itself.
_LABELLED_SECRET = re.compile(
    r"\bBearer ([\w.~+/=-]{20,})"
    r"|://[^\s:/@]{1,100}:([^\s/@]{3,200})@"
    r"|(?:password|passwd|passphrase|secret|api[ _-]?key|access[ _-]?key|token)[\"']?(?: {0,3}[:=] {0,3}| is:? )"
    r"[\"']?([^\s\"',;]{6,200})",
    re.IGNORECASE,
)
_PLACEHOLDER = re.compile(r"[$<{\[%*]|.*[({]|(?:os|process|self|env)\.")
_DIGIT_GROUPS = re.compile(
    r"(?<![\w.+-])[2-6]\d{3}(?:\d{9,15}|([ -])(?:\d{4}\1\d{4}\1\d{4}|\d{6}\1\d{4,5}))(?!\w|[.-]\d)", re.ASCII
)
# Visa, Mastercard, American Express, Discover and UnionPay, JCB, Diners Club: by their first digits and length.
_CARD_NUMBER = re.compile(
    r"4\d{15}(?:\d{3})?|(?:5[1-5]|2[2-7])\d{14}|3[47]\d{13}|(?:6011|6[245]\d\d)\d{12,15}|35\d{14}|3[068]\d{12}"
)


def _is_word_or_placeholder(value: str) -> bool:
    """Return whether the value is a word, as in "the password is incorrect", or a stand-in such as $TOKEN."""
    return value.rstrip(".!?)").replace("-", "").replace("_", "").isalpha() or bool(_PLACEHOLDER.match(value))


def secrets_in(text: str) -> list[Span]:
    """Return the spans of API tokens, private keys and passwords."""
    spans = [match.span() for match in _TOKENS.finditer(text)]
    for match in _LABELLED_SECRET.finditer(text):
        start, end = match.span(match.lastindex or 0)
        value = text[start:end].rstrip(".")
        is_url_password = match.lastindex == 2  # There, even a plain word is a password.
        is_harmless = _PLACEHOLDER.match(value) if is_url_password else _is_word_or_placeholder(value)
        if not is_harmless:
            spans.append((start, start + len(value)))
    return sorted(set(spans))


def _passes_luhn(digits: str) -> bool:
    doubled = [sum(divmod(int(digit) * 2, 10)) for digit in digits[-2::-2]]
    return (sum(doubled) + sum(map(int, digits[::-2]))) % 10 == 0


def cards_in(text: str) -> list[Span]:
    """Return the spans of numbers that have a known issuer's prefix and length, and pass the Luhn check."""
    candidates = ((match.span(), re.sub(r"\D", "", match[0])) for match in _DIGIT_GROUPS.finditer(text))
    return [span for span, digits in candidates if _CARD_NUMBER.fullmatch(digits) and _passes_luhn(digits)]
