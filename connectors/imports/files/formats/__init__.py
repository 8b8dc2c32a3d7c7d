"""The JSON formats that can be imported. For each record of a file, the first that matches reads it."""

from typing import Any

from connectors.imports.files.formats import chatgpt, claude, langchain, locomo, open_webui, openai_chat, sharegpt
from sessions.messages.langchain import fields_of

FORMATS = [
    chatgpt.FORMAT,
    claude.FORMAT,
    open_webui.FORMAT,
    locomo.FORMAT,
    sharegpt.FORMAT,
    langchain.FORMAT,
    openai_chat.ANTHROPIC,
    openai_chat.FORMAT,
]
LABELS = (
    "ChatGPT, Claude and Open WebUI exports, OpenAI, Anthropic, ShareGPT and LangChain messages, LoCoMo, CSV, TSV, "
    "xlsx, a Dynamiq or LangGraph agent's SQLite file and its own archives"
)


def is_message(item: Any) -> bool:
    """Return whether the item is one message of any format, and not a whole conversation."""
    return openai_chat.is_message(item) or sharegpt.is_message(item) or fields_of(item) is not None
