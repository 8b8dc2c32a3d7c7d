"""Guesses from a table's headings which column holds the speaker, the text, the time and so on."""

import re

from connectors.imports.files.tables import dialogue
from memoryui.lib.errors import Invalid

MEANINGS = {
    "conversation": "Conversation id",
    "speaker": "Speaker",
    "role": "Role",
    "text": "Message",
    "question": "User's message",
    "answer": "Reply",
    "dialogue": "Whole dialogue",
    "time": "Time or order",
    "date": "Date, if apart from the time",
    "participant": "Participant id",
    "title": "Title",
}
Columns = dict[str, int]

_IDS = {"id", "ids", "num", "number", "no", "nr", "key", "uuid", "idx", "index"}
_ABOUT = _IDS | {"type", "count", "length", "len", "time", "date", "at", "tokens", "score", "rating", "role", "lang"}
_CONVERSATION = ("conversation", "conv", "convo", "session", "thread", "dialogue", "dialog", "chat", "ticket", "call")
_SPEAKER = ("speaker", "sender", "author", "from", "who")
_TEXT = ("message", "text", "content", "utterance", "body", "msg")
_QUESTION = ("question", "query", "prompt", "instruction", "input", "human", "user", "customer", "request")
_ANSWER = ("answer", "response", "reply", "output", "completion", "assistant", "bot", "agent", "ai", "gpt")
_TIME = ("timestamp", "datetime", "time", "date", "created", "sent", "ts")


def words_of(heading: str) -> list[str]:
    """Split a heading into lower-case words, also at camelCase boundaries."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())


def layout_of(columns: Columns) -> str | None:
    """Return what one row holds, given these columns: "message", "exchange", "dialogue", or None if it is unknown."""
    if "text" in columns and columns.keys() & {"speaker", "role"}:
        return "message"
    if "question" in columns and "answer" in columns:
        return "exchange"
    return "dialogue" if "dialogue" in columns else None


class _Guesser:
    def __init__(self, header: list[str], sample: list[list[str]], columns: Columns) -> None:
        self.headings = [set(words_of(each)) for each in header]
        self.sample = sample
        self.columns = dict(columns)

    def cells(self, index: int) -> list[str]:
        return [row[index] for row in self.sample if index < len(row) and row[index]]

    def assign(
        self, meaning: str, names: tuple[str, ...], *, never: set[str] | None = None, only: set[str] | None = None
    ) -> None:
        """Assign to `meaning` the shortest free heading that has the earliest of `names` as a word.

        The heading's other words may not be in `never`, and must be in `only`.
        """
        if meaning in self.columns:
            return
        free = [(index, words) for index, words in enumerate(self.headings) if index not in self.columns.values()]
        for name in names:
            fitting = [
                (bool(words & _IDS) and meaning == "speaker", len(words), index)
                for index, words in free
                if name in words
                and len(words) <= 4
                and not (words - {name}) & (never or set())
                and (only is None or words - {name} <= only)
            ]
            if fitting:
                self.columns[meaning] = min(fitting)[2]
                return

    def guess_layout(self) -> None:
        """Guess the columns that decide the layout. Each layout is tried from the same start."""
        start = dict(self.columns)
        for attempt in (self._messages, self._exchanges, self._whole_dialogues, self._messages_by_user):
            if layout_of(self.columns):
                return
            self.columns = dict(start)
            attempt()
        if not layout_of(self.columns):
            self.columns = start

    def _messages(self) -> None:
        self.assign("role", ("role",))
        self.assign("speaker", _SPEAKER, never={"time", "date", "count"})
        self.assign("speaker", ("name",), only=set())
        self.assign("text", _TEXT, never=_ABOUT)

    def _exchanges(self) -> None:
        self.assign("answer", _ANSWER, never=_ABOUT | {"name"})
        self.assign("question", (*_QUESTION[:5], *_TEXT[:1], *_QUESTION[5:], *_TEXT[1:]), never=_ABOUT | {"name"})

    def _whole_dialogues(self) -> None:
        for index in range(len(self.headings)):
            cells = self.cells(index)
            if cells and sum(map(dialogue.is_dialogue, cells)) > len(cells) / 2:
                self.columns.setdefault("dialogue", index)

    def _messages_by_user(self) -> None:
        self.assign("text", _TEXT, never=_ABOUT)
        self.assign("speaker", ("user", "username", "participant", "nickname", "name", "type", "source"))

    def guess_optional(self) -> None:
        """Guess the optional columns: conversation id, time, date, participant and title."""
        self.assign("conversation", _CONVERSATION, only=_IDS | set(_CONVERSATION))
        self.assign("conversation", tuple(f"{name}id" for name in _CONVERSATION))
        if "conversation" not in self.columns:
            self.assign("conversation", ("id",), only=set())
            ids = self.cells(self.columns.get("conversation", len(self.headings)))
            if layout_of(self.columns) == "message" and len(set(ids)) == len(ids):  # It numbers the messages.
                self.columns.pop("conversation", None)
        self.assign("time", _TIME, never={"response", "diff", "taken", "spent", "updated", "zone"})
        if "time" in self.columns and all(re.match(r"\d{1,2}:\d\d", cell) for cell in self.cells(self.columns["time"])):
            self.assign("date", ("date", "day"))
        self.assign("participant", ("participant", "user", "customer"), only=_IDS)
        self.assign("title", ("title", "subject"), only=set(_CONVERSATION))


def named_columns(header: list[str], wanted: dict[str, str]) -> Columns:
    """Return the indexes of the columns that the user named, by heading in any case or by number from 1."""
    columns = {}
    heading_words = [words_of(each) for each in header]
    for meaning, heading in wanted.items():
        if meaning not in MEANINGS:
            raise Invalid(f"A column can be one of {', '.join(MEANINGS)}, not {meaning}.", loc=("columns",))
        if heading and words_of(heading) in heading_words:
            columns[meaning] = heading_words.index(words_of(heading))
        elif heading.lstrip("#").isdecimal() and 1 <= int(heading.lstrip("#")) <= len(header):
            columns[meaning] = int(heading.lstrip("#")) - 1
        elif heading:
            raise Invalid(f"No column is called {heading}. There are: {', '.join(header)[:500]}.", loc=("columns",))
    return columns


def guess(header: list[str], sample: list[list[str]], wanted: dict[str, str]) -> Columns:
    """Return the columns that are `wanted`, and guess the rest. A heading of "" in `wanted` means no column."""
    guesser = _Guesser(header, sample, named_columns(header, wanted))
    if wanted.keys() < MEANINGS.keys():
        guesser.guess_layout()
        guesser.guess_optional()
    return {meaning: index for meaning, index in guesser.columns.items() if wanted.get(meaning) != ""}
