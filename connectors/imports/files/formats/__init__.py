"""The JSON formats that can be imported. For each record of a file, the first that matches reads it."""

from typing import Any

from connectors.imports.files.formats import (
    ai_studio,
    chatgpt,
    claude,
    hermes,
    langchain,
    letta,
    librechat,
    locomo,
    open_webui,
    openai_chat,
    sharegpt,
    swe_agent,
)
from sessions.messages.langchain import fields_of

FORMATS = [
    chatgpt.FORMAT,
    claude.FORMAT,
    open_webui.FORMAT,
    locomo.FORMAT,
    sharegpt.FORMAT,
    langchain.FORMAT,
    letta.ONE_AGENT,
    hermes.FORMAT,
    openai_chat.ANTHROPIC,
    openai_chat.FORMAT,
    letta.FORMAT,
    librechat.FORMAT,
    ai_studio.FORMAT,
    swe_agent.FORMAT,
]
LABELS = (
    "ChatGPT, Claude, Open WebUI, LibreChat and AI Studio exports, OpenAI, Anthropic, ShareGPT and LangChain messages, "
    "the logs of Claude Code, Codex, Gemini CLI, Hermes, SWE-agent and the Responses API, Langfuse and OpenTelemetry "
    "traces, Letta agent files, LoCoMo, CSV, TSV, xlsx, the SQLite files of Dynamiq, LangGraph, LangChain and the "
    "Agents SDK, and its own archives"
)


def is_message(item: Any) -> bool:
    """Return whether the item is one message of any format, and not a whole conversation."""
    return openai_chat.is_message(item) or sharegpt.is_message(item) or fields_of(item) is not None
