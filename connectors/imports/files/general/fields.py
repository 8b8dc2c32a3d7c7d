"""Knows the names that programs give to a message's role, text, time and conversation."""

import re
from datetime import datetime
from functools import lru_cache
from typing import Any

from connectors.imports.files.tables.columns import words_of
from connectors.imports.files.tables.dialogue import role_named
from connectors.imports.files.tables.times import TimeColumnParser, is_ambiguous
from memoryui.lib import exact_json
from memoryui.lib.coerce import Json, dict_or_empty, dicts_in, first_id, parse_time
from memoryui.lib.errors import Invalid
from sessions.messages.blocks import parsed

Names = tuple[str, ...]


def _names(text: str) -> Names:
    return tuple(text.split())


# Names are in lower case and without separators, the likeliest first.
SPEAKER = _names("role speaker sender sendername speakername from who character")
WEAK_SPEAKER = _names("author authorname username user nickname agentname agent actor participant source name userid")
ROLE = (
    *_names("role authorrole senderrole messagerole sendertype authortype speakertype usertype"),
    *_names("speaker sender from who author source actor by origin participant side"),
    *_names("type messagetype msgtype kind event eventtype direction sendername name character user"),
)
TEXT = _names("content text message msg mes body utterance value parts blocks contents messagetext messagecontent")
TEXT += _names("textcontent say said transcript markdown contentjson rawtext segments fragments")
BODY = (*TEXT, *_names("items steps data payload"))  # These hold a text only beside a role.
USERS_TEXT = _names("usermessage userinput userquery userprompt userquestion usertext usermsg humanmessage question")
USERS_TEXT += _names("instruction prompt query input inputtext inputs request")
QUESTION = (*USERS_TEXT, *_names("message human user you customer q text"))
ANSWER = _names("assistantmessage assistantresponse assistantreply assistanttext botresponse botmessage botreply")
ANSWER += _names("bottext botmsg airesponse aimessage aireply agentresponse modelresponse llmresponse answer response")
ANSWER += _names("responsetext reply completion output outputtext outputs assistant bot chatbot ai gpt a")
TIME = _names("timestamp createdat createtime createdtime creationtime created sentat senddate sendtime datetime")
TIME += _names("timestampms dateunixtime datetimeutc timestamputc ts time date createdate creationdate datecreated")
TIME += _names("timecreated createdtimestamp insertedat startedat starttime at when")
CONVERSATION = _names("conversationid topicid sessionid threadid chatid convid dialogueid dialogid chatsessionid")
CONVERSATION += _names("conversationuuid sessionuuid sessionkey messagetreeid conversation session thread chat")
CONVERSATION += _names("channelid roomid")
CONVERSATION_TITLE = _names("conversationtitle chattitle sessiontitle sessionname chatname")
TITLE = ("title", *CONVERSATION_TITLE, *_names("customtitle subject topic"))
OWNER = _names("userid customerid participantid")
ID = _names("id uuid messageid")
PARENT = _names("parentid parentmessageid parentuuid parent")
SYSTEM = _names("system systemprompt systeminstruction systemmessage")

_ROLES = {
    **dict.fromkeys(_names("you me usr player patient student seeker usuario 用户"), "user"),
    **dict.fromkeys(_names("llm claude gemini bard copilot char npc robot asistente 助手"), "assistant"),
    **dict.fromkeys(_names("observation environment ipython"), "tool"),
}
# Words that stand beside the role in labels such as "user_message" and "ToolResult".
_FILLERS = set(_names("message msg input response reply text turn chat role result output prompt uttered event"))
# Labels that mean a role as a message's type, but not as a key or a speaker's name.
_KINDS = {
    **dict.fromkeys(_names("question request prompt query"), "user"),
    **dict.fromkeys(_names("answer response reply completion apimessage"), "assistant"),
}
_FLAGS = {
    **dict.fromkeys(_names("isuser isusermessage ishuman fromuser isfromuser iscreatedbyuser isme"), "user"),
    **dict.fromkeys(_names("isbot isai isassistant frombot isfrombot"), "assistant"),
}
_CHAT_WORDS = re.compile(r"messag|msg|chat|conv|dialog|histor|turn|transcript|utteranc|thread|exchang", re.IGNORECASE)
_TIME_KEY = re.compile(r"(_at|[a-z]At|[_a-z][tT]imestamp)$")
_LATER_KEY = re.compile(r"updat|modif|edit|delet|expir|export|last|end", re.IGNORECASE)
_MAX_LABEL = 60
_MAX_KEYS = 50


@lru_cache(maxsize=4096)
def _plain(key: str) -> str:
    return "".join(words_of(key))


def keys_for(item: Json, names: Names) -> list[str]:
    """Return the item's keys that have one of the names and a value, however they are spelled, likeliest first."""
    keys = tuple(item)
    # The rows of a file mostly have the same few keys.
    match = _matching if len(keys) <= _MAX_KEYS else _matching.__wrapped__
    return [key for key in match(keys, names) if item[key] not in (None, "", [], {})]


@lru_cache(maxsize=1024)
def _matching(keys: Names, names: Names) -> list[str]:
    by_name = {_plain(key.rpartition(".")[2][:_MAX_LABEL]): key for key in keys if "." in key}  # Flattened paths.
    by_name |= {_plain(key[:_MAX_LABEL]): key for key in keys}
    return [by_name[name] for name in names if name in by_name]


def values_for(item: Json, names: Names) -> list[Any]:
    """Return the values under `keys_for`."""
    return [item[key] for key in keys_for(item, names)]


def unpacked(value: Any) -> Any:
    """Return the object or list that a text holds as JSON, even if it was encoded twice. Or else the value itself."""
    if isinstance(value, str) and value.startswith(('"{', '"[')):
        try:
            held = parsed(exact_json.loads(value))
        except Invalid:
            return value
        return value if isinstance(held, str) else held
    return parsed(value)


def is_chat_word(key: str) -> bool:
    """Return whether a key, such as "chat_history", says that it holds a conversation."""
    return bool(_CHAT_WORDS.search(key))


def role_of_label(label: Any) -> str | None:
    """Return the role that a label such as "Bot" or "USER_MESSAGE" stands for, or None."""
    if not isinstance(label, str) or len(label) > _MAX_LABEL:
        return None
    return _role_of_words(label)


@lru_cache(maxsize=1024)
def _role_of_words(label: str) -> str | None:
    words = [word for word in words_of(label.replace("AIMessage", "AiMessage")) if word not in _FILLERS]
    for spelling in (["".join(words)], words):
        roles = {role_named(word) or _ROLES.get(word) for word in spelling}
        if len(roles) == 1 and None not in roles:
            return roles.pop()
    return None


def stated_role(item: Json) -> tuple[str, str] | None:
    """Return the role that an item states by a word or a flag, with the key that states it."""
    for key in keys_for(item, tuple(_FLAGS)):
        if item[key] in (True, False) and "role" not in item:
            flagged = _FLAGS[_plain(key)]
            other = "assistant" if flagged == "user" else "user"
            return (flagged if item[key] else other), key
    for key in keys_for(item, ROLE):
        holder = dict_or_empty(item[key])
        if any(flag is True for flag in values_for(holder, ("isbot", "bot"))):
            return "assistant", key
        labels = values_for(holder, ("role", "type", "label")) if holder else [item[key]]
        if role := next(filter(None, map(role_of_label, labels)), None):
            return role, key
    for key in keys_for(item, ("role", "type", "kind", "messagetype")):
        if role := _role_of_kind(item[key]):
            return role, key
    blocks = [block for value in values_for(item, TEXT) for block in dicts_in(value)]
    roles = {_role_of_kind(block.get("type")) for block in blocks} - {None}
    return (roles.pop() or "", "") if len(roles) == 1 else None


def _role_of_kind(label: Any) -> str | None:
    return _KINDS.get(_plain(label[:_MAX_LABEL])) if isinstance(label, str) else None


def speaker_name(item: Json, names: Names) -> str:
    """Return the speaker's name under one of the `names`. It may be in an object that describes the speaker."""
    for value in values_for(item, names):
        labels = values_for(value, ("name", "displayname", "username", "id")) if isinstance(value, dict) else [value]
        name = first_id(*labels)
        if name and len(name) <= _MAX_LABEL and "\n" not in name:
            return name
    return ""


def time_of(item: Json, date_order: str | None = None) -> datetime | None:
    """Return the item's time. Without `date_order`, a date such as 01/02/2026 gives None."""
    others = [value for key, value in item.items() if _TIME_KEY.search(key) and not _LATER_KEY.search(key)]
    for value in (*values_for(item, TIME), *others):
        while isinstance(value, dict):  # As MongoDB and Firestore write times.
            value = next(iter(values_for(value, ("date", "numberlong", "seconds", "created", "start"))), None)
        if time := parse_time(value) or _spelled_time(value, date_order):
            return time
    return None


def _spelled_time(value: Any, date_order: str | None) -> datetime | None:
    if not isinstance(value, str) or value.isdigit() or (date_order is None and is_ambiguous(value)):
        return None
    parser = TimeColumnParser(date_order)
    parser.observe(value, 0)
    parser.decide_order()
    return parser.parse(value)


def id_under(item: Json, names: Names) -> str | None:
    """Return the first short id under one of the names, in the item or in its `metadata`."""
    values = [*values_for(item, names), *values_for(dict_or_empty(item.get("metadata")), names)]
    return first_id(*(value for value in values if not isinstance(value, str) or len(value) <= 200))
