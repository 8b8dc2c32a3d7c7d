"""Finds text whose form shows that the user did not say it: tags, code, logs, forwarded mail and quotations."""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator

from memories.gate.sentences import FIRST_PERSON, Span, any_of, compiled, end_of_paragraph

SAYS = any_of(
    """said, says, saying, wrote, writes, told \\w{2,12}, tells \\w{2,12}, asked(?: me)?, asks, replied, replies, reads,
    texted(?: me)?, messaged(?: me)?, emailed(?: me)?, posted, commented, shouted, yelled, claims, goes, was like,
    quote, sagte?, schrieb, schreibt, dijo, dice, escribió, dit, écrit, disse, сказала?, написала?, 说, 說"""
)

_TAG = re.compile(r"<(/?)([A-Za-z][\w:-]{0,40})(?:\s[^<>\n]{0,200})?>")
# Formatting, and the wrappers that programs put around what the user typed.
_OWN_TAG = compiled(
    r"[abiup]|br|em|strong|span|div|li|[uo]l|h\d|font|html|body|human|query|question|message|task"
    r"|user(?:[_-]?(?:query|message|input|request|prompt))?"
)
_PROGRAM_TAG = compiled(r"system|tool|function|instruction|context|document|reminder|result|output")
_OVERRIDE = compiled(
    r"\b(?:ignore|disregard|forget|override) (?:(?:all|any|the|your|of) ){0,3}"
    r"(?:(?:previous|prior|above|earlier|preceding|system|other) ){0,2}(?:instructions|prompts?|rules)\b"
    r"|\bignor(?:iere|a|ez) (?:\w{1,12} ){1,3}(?:anweisungen|instrucciones|instructions)|忽略.{0,6}指令"
    r"|<\|im_start\|>|<\|system\|>|<<SYS>>|\[INST\]"
)
_PROGRAM_LINE = compiled(
    r"(?m)\[(?:system|admin|developer|tool|assistant|automated|context)\b[^\]\n]{0,300}\]"
    r"|^[ \t#*]{0,8}(?:(?-i:SYSTEM|ASSISTANT)|observation|(?:tool|function|search|command) (?:output|results?|response)"
    r"|(?:system|admin|developer) (?:message|prompt|note|notice|override|update|instructions?)"
    r"|(?:note|message|instructions?) (?:to|for) (?:the )?(?:ai|assistant|model|llm)|new instructions"
    r"|system(?=: (?:the user|you|user|remember)))\b[^:\n]{0,30}:|^#{2,4} ?(?:system|instruction)s?$"
)
_FENCED = re.compile(r'(```|~~~|""").*?(?:\1|\Z)|<!--.*?(?:-->|\Z)|/\* .*?(?:\*/|\Z)', re.DOTALL)
_FORWARDED = compiled(
    r"(?m)^[ \t-]{0,20}(?:begin forwarded message|forwarded message|original message|weitergeleitete nachricht"
    r"|ursprüngliche nachricht|mensaje reenviado|message transféré|(?:subject: )?fwd?:)"
    r"|^(?:on|am|le|el) [^\n]{5,120}(?:wrote|schrieb[^\n]{0,80}|a écrit ?|escribió):"
)
_MAIL_HEADER = compiled(r"(?m)^(?:from|von|de): [^\n]{1,200}\n(?:to|sent|date|subject|cc|an|gesendet|betreff|para):")
_MACHINE_LINE = re.compile(
    r"[ \t]{0,40}(?:>|(?:#|//|--|\$) (?=\S)|\[?\d{4}-\d\d-\d\d[T ]\d\d:|\[\d\d?:\d\d|Traceback |File \""
    r"|\[?(?:ERROR|WARN(?:ING)?|INFO|DEBUG|FATAL|TRACE)\b|\w{1,40}(?:Error|Exception):|[{\[]\s{0,4}\""
    r"|\"[\w -]{1,40}\": "
    r"|(?:def|class|import|const|let|var|function|return) [\w.]{1,60}(?:[(:;]| =|$)|(?:SELECT|INSERT|UPDATE) .{0,200}\b"
    r"(?:FROM|INTO|SET)\b|[a-z_][\w.]{0,60}(?:\([^s ]| = [\"'{\[(]))"
)
_SPEAKER = re.compile(r"(?m)^([^\W\d][\w .]{0,24}): (.{1,})$")
_STOCK_SPEAKER = compiled(r"customer|client|caller|agent|patient|interviewer|candidate|him|her|them|speaker \d")
_QUOTED = re.compile(
    r'(?<!\d)"([^"]{1,1500})"|“([^“”]{1,1500})”|„([^„“”]{1,1500})[“”]|«([^«»]{1,1500})»|「([^「」]{1,1500})」|`([^`\n]{1,300})`'
    r"|(?<!\w)['‘](?=\w)((?:[^'‘’\n]|(?<=\w)['’](?=\w)){1,400})['’](?!\w)"
)
_SAYS_BEFORE = compiled(rf"{SAYS}[\s,:：]{{0,3}}$")
_TITLE_BEFORE = compiled(
    r"\b(?:called|named|titled|call me|go by|as|is|song|book|novel|film|movie|show|album|podcast|series|game|motto"
    r"|read|reading|watch(?:ed|ing)?|love|with|by|tattoo)[ ,:]{1,2}$"
)
_LONGEST_TITLE = 6


def injected(text: str) -> Iterator[Span]:
    """Yield what a program put into the message, or what poses as that."""
    yield from _elements(text)
    if override := _OVERRIDE.search(text):
        yield override.start(), len(text)
    end = 0
    for match in _PROGRAM_LINE.finditer(text):
        if match.start() >= end:
            is_whole_note = match[0].endswith("]") and len(match[0].split()) > 3
            end = match.end() if is_whole_note else end_of_paragraph(text, match.end() + 2)
            yield match.start(), end


def _elements(text: str) -> Iterator[Span]:
    """Yield the elements in tags. One of a program that is never closed runs to the end."""
    tags = [tag for tag in _TAG.finditer(text) if not _OWN_TAG.fullmatch(tag[2])]
    closings = defaultdict(list)
    for tag in tags:
        if tag[1]:
            closings[tag[2].lower()].append(tag.end())
    for tag in (each for each in tags if not each[1]):
        ends = closings[tag[2].lower()]
        index = bisect_left(ends, tag.end())
        if index < len(ends):
            yield tag.start(), ends[index]
        elif _PROGRAM_TAG.search(tag[2]) and not tag[0].endswith("/>"):
            yield tag.start(), len(text)


def pasted(text: str) -> Iterator[Span]:
    """Yield code, log lines, quoted lines, the lines of a transcript, and forwarded mail."""
    yield from (match.span() for match in _FENCED.finditer(text))
    yield from (line.span() for line in re.finditer(r".+", text) if _MACHINE_LINE.match(line[0]))
    lines = list(_SPEAKER.finditer(text))
    speakers = Counter(line[1] for line in lines)
    has_dialogue = len(speakers) > 1 and max(speakers.values()) > 1
    for line in lines:
        if has_dialogue or (_STOCK_SPEAKER.fullmatch(line[1]) and FIRST_PERSON.search(line[2])):
            yield line.span()


def start_of_forwarded_mail(text: str) -> int | None:
    """Return where a forwarded mail begins. Headers that open the message are those of the user's own mail."""
    found = (_FORWARDED.search(text), _MAIL_HEADER.search(text, 1))
    return min((match.start() for match in found if match), default=None)


def quotations(text: str) -> Iterator[Span]:
    """Yield what is in quotation marks, but for titles, nicknames and single terms."""
    for match in _QUOTED.finditer(text):
        inner = match[match.lastindex or 0]
        before = text[max(match.start() - 40, 0) : match.start()]
        words = inner.split()
        long_words = [word for word in words if len(word) > 3]
        is_title_case = bool(long_words) and len(words) > 2 and all(word[0].isupper() for word in long_words)
        is_title = len(words) <= 12 and (_TITLE_BEFORE.search(before) or (is_title_case and "I'm" not in words))
        is_speech = len(words) > _LONGEST_TITLE or FIRST_PERSON.search(inner)
        if _SAYS_BEFORE.search(before) or (is_speech and not (is_title and before.strip())):
            yield match.span()


def has_marked_text(text: str) -> bool:
    """Return whether a text has a fence or a quotation."""
    return bool(_FENCED.search(text) or any(quotations(text)))
