"""Finds passwords, keys, card numbers and identity numbers: by shape, by label, or as the answer to a question.

It takes more for a secret than the session checks do, since here a miss is worse than a false alarm.
"""

import re
from collections.abc import Iterator

from memories.gate import secret_values
from memories.gate import secret_wording as wording
from memories.gate.secret_labels import (
    ACCESS,
    BANKING,
    CODE_NEARBY,
    HARMLESS,
    LOCKED,
    NUMBER_LABEL,
    OTHER_LABEL,
    WORD_LABEL,
)
from memories.gate.sentences import FIRST_PERSON, UNSPACED, Span, clauses, compiled, sentences
from memoryui.lib import sensitive

_REACH = 90  # How many characters from its label a value may stand.
_LONGEST_PHRASE = 300
_QUESTION_LENGTH = 600

_SHAPES = re.compile(
    r"(?<![\w+-])(?:"
    r"\d{3}-\d{2}-\d{4}"  # A social security number of the United States
    r"|[A-CEGHJ-TW-Z]{2} ?\d\d ?\d\d ?\d\d ?[A-D]"  # A British national insurance number
    r"|\d{3}\.\d{3}\.\d{3}-\d\d"  # A Brazilian CPF
    r"|756\.\d{4}\.\d{4}\.\d\d"  # A Swiss social security number
    r"|\d{6}(?:19|20)\d\d[01]\d[0-3]\d{4}[\dX]"  # A Chinese resident's number
    r"|[A-Z]{6}\d\d[A-Z]\d\d[A-Z]\d{3}[A-Z]"  # An Italian tax code
    r"|[A-Z]{2}\d\d ?[A-Z\d]{4}(?: ?\d{4}){2}(?: ?[A-Z\d]{4}){0,4}(?: ?\d{1,3})?"  # An IBAN
    r"|\d{4}(?:[ .-]\d{4}){3}"  # A card number, whatever its check digit
    r"|(?=[A-Z]{0,15}[2-7])[A-Z2-7]{16}(?:[A-Z2-7]{16})?"  # The seed of an authenticator
    r"|eyJ[\w-]{8,2000}\.[\w.-]{8,4000}"  # A JSON web token
    r"|[A-Z\d]{5}(?:-[A-Z\d]{5}){2,4}"  # A product key
    r"|(?:0x)?[\da-f]{32,200}"  # A key in hexadecimal
    r"|(?:[sprw]k|key|tok|pat|whsec)[_-](?=[\w-]{0,40}\d)[\w-]{10,200}"
    r")(?![\w-])",
    re.ASCII,
)
_CONNECTION = compiled(r"\b(?:postgres(?:ql)?|mysql|mongodb(?:\+srv)?|rediss?|amqps?|jdbc:\w{2,12})://\S{1,300}")
_LOGIN_PAIR = compiled(
    r"\b(?:log ?in|credentials|creds|user/pass)(?: details)?(?: for \w{1,20})?(?: is| are|:) \S{1,60}?"
    r"(?: ?/ ?|:| and |, (?=\S{4,60}$))"
    r"(?!/|i\b|my\b|it\b)(\S{4,60})"
)
_ACCOUNT = compiled(r"\b(?:account|acct|a/c|bank(?=:))\b")
_EXPIRY = compiled(r"\b(?:exp|expiry|expir\w{2,5}|valid thru)\b[^\d\n]{0,16}(\d\d ?/ ?\d\d(?:\d\d)?)(?![/\d])")
_TOKEN = re.compile(rf"[^\s,;:=\"“”'‘’()，。、：；「」{UNSPACED}]+")
_WORD_WITH_DIGITS = compiled(r"(?<![\w@.-])[a-z]{4,30}[_#!-]?\d{2,8}[a-z!#]{0,20}(?![\w@]|\.\w)")
_DIGIT_WORD = "(?:zero|oh|one|two|three|four|five|six|seven|eight|nine)"
_NUMBER = compiled(
    rf"(?<![a-z\d$€£+@])(?:[a-z]{{1,6}}-?)?\d[a-z\d]{{0,40}}(?:[ ./-]\d[a-z\d]{{0,12}}|-[a-z\d]{{1,12}}){{0,18}}"
    rf"|\b{_DIGIT_WORD}(?:[ ,-]{{1,2}}{_DIGIT_WORD}\b){{2,20}}"
)
_NOT_A_PASSWORD = compiled(
    r"[\w.+-]+@[\w-]+\.[a-z.]+|https?|//.*|www\..*|[2m]fa|wpa\d|oauth2?|auth0|fido2|(?:sha|aes)-?\d+|[mo]365"
    r"|\d+(?:st|nd|rd|th|[ap]m|x|k|-\w+)"
)
_YEAR_AFTER = compiled(r"\b(?:in|since|until|till|from|by|of|seit|bis|en|desde|depuis|[a-z]{3,9}(?:ary|ber)) $")
_MONTH_BEFORE = compiled(r"\b(?:march|april|may|june|july|august) $")
_UNIT = compiled(r" ?(?:%|(?:dollars|euros?|pounds|usd|eur|gbp|points|miles|days|times|tokens|users|seats|a month)\b)")


def secret_spans(text: str, asked: str = "") -> list[Span]:
    """Return the spans of the secrets in a text. `asked` is what the assistant said just before it."""
    plain = _without_harmless(text)
    found = {
        *sensitive.secrets_in(plain),
        *sensitive.cards_in(text),
        *_by_shape(text),
        *_labelled_words(plain),
        *_unlabelled_passwords(plain),
        *_near_a_lock(plain),
        *_labelled_numbers(plain),
        *_referring_back(plain),
        *secret_values.unexplained(plain, asked[-_QUESTION_LENGTH:]),
        *_answers(plain, _without_harmless(asked[-_QUESTION_LENGTH:])),
    }
    found.update(_clauses_that_may_tell(plain, found))
    return sorted((start, end) for start, end in found if start < end)


def holds_secret(text: str, asked: str = "") -> bool:
    """Return whether a text has a secret in it. `asked` is what the assistant said just before it."""
    return bool(secret_spans(text, asked))


def values_at(text: str, spans: list[Span]) -> set[str]:
    """Return the secrets at the spans, in the form that `repeats` looks for."""
    values = {text[start:end] for start, end in spans}
    values |= {part for value in values for part in value.split() if _looks_like_a_password(part)}
    return {bare for value in values if len(bare := _bare(value)) >= 3}


def repeats(text: str, values: set[str]) -> bool:
    """Return whether a text has one of the secrets, in any case or spacing. A short one must be a word of its own."""
    bare = _bare(text)
    words = {_bare(token) for token in _TOKEN.findall(text)}
    return any(value in words or (len(value) >= 8 and value in bare) for value in values)


def names_a_secret(text: str) -> bool:
    """Return whether a text has the label of a secret, with or without its value."""
    plain = _without_harmless(text)
    return bool(WORD_LABEL.search(plain) or NUMBER_LABEL.search(plain))


def _bare(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())


def _without_harmless(text: str) -> str:
    return HARMLESS.sub(lambda match: "x" * len(match[0]), text)


def _by_shape(text: str) -> Iterator[Span]:
    for match in _SHAPES.finditer(text):
        if not OTHER_LABEL.search(text, max(match.start() - 22, 0), match.start()):
            yield match.span()
    yield from (match.span() for match in _CONNECTION.finditer(text))
    for pattern in (_EXPIRY, _LOGIN_PAIR):
        yield from (match.span(1) for match in pattern.finditer(text))
    yield from (
        match.span() for match in re.finditer(r"(?<![\w/.-])[\w+=-]{20,}", text, re.ASCII) if _is_random(match[0])
    )


def _is_random(token: str) -> bool:
    """Return whether digits and both cases alternate as they do in a generated key, and not in a name."""
    return len(re.findall(r"\d[a-zA-Z]", token)) >= 3 and token not in (token.lower(), token.upper())


def _looks_like_a_password(token: str) -> bool:
    token = token.rstrip(".?!")
    if len(token) < 4 or _NOT_A_PASSWORD.fullmatch(token):
        return False
    return bool(re.search(r"\d|[a-z][!@#$%^&*_]+[a-z]", token, re.IGNORECASE))


def _is_year_or_amount(text: str, span: Span) -> bool:
    start, end = span
    before = text[max(start - 14, 0) : start]
    if re.fullmatch(r"(?:19|20)\d\d\.?", text[start:end]) and (
        _YEAR_AFTER.search(before) or _MONTH_BEFORE.search(before)
    ):
        return True
    return bool(_UNIT.match(text, end))


def _end(pattern: re.Pattern[str], text: str, start: int, reach: int) -> int:
    """Return where `pattern` next matches. It must also match at the end of the text."""
    match = pattern.search(text, start, start + reach)
    return match.start() if match else start


def _passwords_between(text: str, start: int, end: int) -> Iterator[Span]:
    """Yield the tokens that look like passwords, up to the label of something else."""
    for token in _TOKEN.finditer(text, start, end + 60):
        if token.start() >= end or OTHER_LABEL.fullmatch(token[0]):
            return
        if _looks_like_a_password(token[0]) and not _is_year_or_amount(text, token.span()):
            yield token.start(), token.start() + len(token[0].rstrip("."))


def _labelled_words(text: str) -> Iterator[Span]:
    for label in _labels(WORD_LABEL, text):
        is_list = bool(wording.LIST_LABEL.search(label[0]))
        lead = wording.LEADS_TO_VALUE.match(text, label.end())
        if lead and (not wording.STATE.match(text, lead.end()) or wording.HINT.match(text, lead.end())):
            yield (
                lead.end(),
                _end(wording.SENTENCE_END if is_list else wording.CLAUSE_END, text, lead.end(), _LONGEST_PHRASE),
            )
        elif "question" in label[0].lower():  # "My security question is my first pet, Rex."
            yield label.end(), _end(wording.SENTENCE_END, text, label.end(), _LONGEST_PHRASE)
        elif quoted := wording.QUOTED_VALUE.match(text, label.end()):
            yield quoted.span(1)
        elif (bare := wording.BARE_VALUE.match(text, label.end())) and _may_be_a_value(bare[1]):
            yield bare.span(1)
        yield from _passwords_between(text, label.end(), _end(wording.SENTENCE_END, text, label.end(), _REACH))
        before = wording.VALUE_BEFORE.search(text, max(label.start() - _REACH, 0), label.start())
        if (
            before
            and not wording.STATE.fullmatch(before[1])
            and before[1].lower() not in ("here", "where", "problem", "issue")
        ):
            yield before.span(1)


def _referring_back(text: str) -> Iterator[Span]:
    """Yield the values that stand apart from their label, later in its sentence or in the next two."""
    parts = sentences(text)
    for index, (start, end) in enumerate(parts):
        word_label = WORD_LABEL.search(text, start, end)
        label = word_label or NUMBER_LABEL.search(text, start, end)
        if label is None:
            continue
        limit = min(parts[min(index + 2, len(parts) - 1)][1], label.end() + _LONGEST_PHRASE)
        for given in wording.GIVEN_LATER.finditer(text, label.end(), limit):
            value = given[1]
            if OTHER_LABEL.search(text, max(label.end(), given.start() - 30), given.start(1)):
                break
            is_word = _is_a_word_value(value)
            has_digits = _looks_like_a_password(value) and len(re.findall(r"\d", value)) >= (0 if word_label else 4)
            if has_digits or (word_label and is_word):
                yield given.span(1)
        if word_label and wording.IS_THE_LABEL.search(text, start, label.start()):
            yield start, label.start()
        if word_label:
            yield from (match.span(1) for match in wording.CHANGED_TO.finditer(text, start, min(end, limit)))


def _clauses_that_may_tell(text: str, found: set[Span]) -> list[Span]:
    """Return the clauses that name a password, in a message where no value was found.

    Any word of such a clause may be the value, unless it only tells of a trouble or a habit.
    """
    if found or not wording.PASSWORD.search(text):
        return []
    return [
        span
        for span in clauses(text)
        if wording.PASSWORD.search(text, *span) and not wording.TELLS_NO_VALUE.search(text, *span)
    ]


def _is_a_word_value(word: str) -> bool:
    return word.isalpha() and _may_be_a_value(word) and not wording.DESCRIBES.fullmatch(word)


def _may_be_a_value(word: str) -> bool:
    return not wording.STATE.fullmatch(word) and not wording.NO_VALUE.fullmatch(word)


def _unlabelled_passwords(text: str) -> Iterator[Span]:
    """Yield what someone signs in with, and tokens that mix letters, digits and signs as only passwords do."""
    for match in wording.SIGNS_IN.finditer(text):
        yield from _passwords_between(text, match.end(), match.end() + 1)
    for match in wording.PROTECTED_WITH.finditer(text):
        value = match.lastindex or 0
        if not wording.DESCRIBES.fullmatch(match[value]):
            yield match.span(value)
    for token in _TOKEN.finditer(text):
        word = token[0].rstrip(".?!")
        is_mixed = 8 <= len(word) <= 64 and re.search(r"[a-z]", word) and re.search(r"\w[!$%^&*]+\w|[a-z]{4}#\d", word)
        if is_mixed and re.search(r"\d", word) and "/" not in word:
            yield token.start(), token.start() + len(word)


def _near_a_lock(text: str) -> Iterator[Span]:
    """Yield the words with digits in a sentence about getting in, and the numbers that follow a lock."""
    for start, end in sentences(text):
        if ACCESS.search(text, start, end):
            for word in _WORD_WITH_DIGITS.finditer(text, start, end):
                is_labelled = OTHER_LABEL.search(text, max(word.start() - 16, start), word.start())
                if not is_labelled and not secret_values.PRODUCT.match(word[0]) and _looks_like_a_password(word[0]):
                    yield word.span()
        if CODE_NEARBY.search(text, start, end):
            yield from _numbers_between(text, start, end, digits=4)
        if lock := LOCKED.search(text, start, end):
            yield from _numbers_between(text, lock.end(), min(end, lock.end() + _REACH // 2), digits=4)


def _labels(pattern: re.Pattern[str], text: str) -> Iterator[re.Match[str]]:
    """Yield the labels in a text. Of several in a row, only the last can have a value."""
    return (label for label in pattern.finditer(text) if not text.startswith(label[0], label.end()))


def _numbers_between(text: str, start: int, end: int, *, digits: int = 3) -> Iterator[Span]:
    """Yield the numbers of at least so many digits, up to the label of something else."""
    for number in _NUMBER.finditer(text, start, end + 60):
        if number.start() >= end or OTHER_LABEL.search(text, max(start, number.start() - 30), number.start()):
            return
        count = len(re.findall(rf"\d|{_DIGIT_WORD}", number[0]))
        if count >= digits and not _is_year_or_amount(text, number.span()):
            yield number.span()


def _labelled_numbers(text: str) -> Iterator[Span]:
    for label in _labels(NUMBER_LABEL, text):
        lead = wording.LEADS_TO_VALUE.match(text, label.end())
        start = lead.end() if lead else label.end()
        yield from _numbers_between(text, start, _end(wording.SENTENCE_END, text, start, _REACH // 2))
        before = wording.VALUE_BEFORE.search(text, max(label.start() - _REACH, 0), label.start())
        if before and len(re.findall(r"\d", before[1])) >= 3:
            yield before.span(1)
    # A customer's account number is no secret, but one that is long or stands near a bank is taken for a bank's.
    for label in _ACCOUNT.finditer(text):
        near = (max(label.start() - _REACH, 0), label.end() + _REACH)
        if not OTHER_LABEL.search(text, max(label.start() - 12, 0), label.start()):
            end = _end(wording.SENTENCE_END, text, label.end(), 24)
            yield from _numbers_between(text, label.end(), end, digits=6 if BANKING.search(text, *near) else 8)


def _answers(text: str, asked: str) -> Iterator[Span]:
    """Yield what answers the assistant's question for a secret."""
    requests = [asked[start:end] for start, end in sentences(asked) if wording.ASKS.search(asked[start:end])]
    wants_proof = bool(requests and wording.ASKS_FOR_PROOF.search(asked))
    if wording.SENT_A_CODE.search(asked):
        yield from _numbers_between(text, 0, min(len(text), _REACH), digits=4)
    wants_word = any(WORD_LABEL.search(each) for each in requests)
    wants_number = any(
        NUMBER_LABEL.search(each) or (_ACCOUNT.search(each) and BANKING.search(each)) for each in requests
    )
    end = min(len(text), _LONGEST_PHRASE)
    if wants_word or (wants_proof and len(text.split()) == 1):
        yield from _passwords_between(text, 0, end)
    asks_for_more = any(OTHER_LABEL.search(each) for each in requests)
    if wants_number or (wants_proof and not asks_for_more):
        yield from _numbers_between(text, 0, end)
    if wants_word and (named := wording.NAMED_IN_ANSWER.match(text, 0, end)) and _is_a_word_value(named[1]):
        yield named.span(1)
    is_challenge = "security question" in asked.lower() or (
        wants_proof and re.search(r"first|favou?rite|born|grow up", asked)
    )
    if is_challenge or any(WORD_LABEL.search(each) and not wording.OFFERS_HELP.search(each) for each in requests):
        preamble = wording.PREAMBLE.match(text, 0, end)
        start = preamble.end() if preamble else 0
        stop = _end(wording.CLAUSE_END, text, start, _LONGEST_PHRASE)
        is_one_word = " " not in text[start:stop]
        is_given = not FIRST_PERSON.search(text, start, stop) or wording.USES.match(text, start, stop)
        if is_one_word or is_challenge or is_given:
            yield start, stop
