"""Arranges a message's parts as a person reads them. The transcript and the Markdown export share this."""

from itertools import groupby

from memoryui.lib.text import is_blank
from sessions.messages import images
from sessions.messages.blocks import parsed
from sessions.messages.contents import joined, read_blocks, result_text
from sessions.messages.parser import Message
from sessions.messages.parts import Attachment, Marker, Part, Reasoning, Text, ToolResult, Usage


def passages(message: Message) -> list[Part]:
    """Return the parts that say something, with each speaker's neighbouring texts joined into one.

    A text keeps its `role` only if that is not the message's own.
    """

    def speaker_of(part: Part) -> str | None:
        if not isinstance(part, Text):
            return None
        return "" if part.role == message.role else part.role

    found: list[Part] = []
    for role, group in groupby(filter(_says_something, message.parts), speaker_of):
        if role is None:
            found.extend(group)
            continue
        texts = [part for part in group if isinstance(part, Text)]
        if text := joined(texts):
            found.append(Text(text, texts[0].path, role))
    return found


def _says_something(part: Part) -> bool:
    if isinstance(part, Reasoning):
        return part.is_signed or not is_blank(part.text)
    return not isinstance(part, Marker)


def marker_labels(message: Message) -> list[str]:
    """Return the labels of the blocks that a framework keeps for itself, each once, but for the start of a step."""
    labels = (part.label for part in message.parts if isinstance(part, Marker) and part.label != "Step")
    return list(dict.fromkeys(labels))


def result_contents(result: ToolResult) -> tuple[str, list[Attachment]]:
    """Return what a tool returned as text, and the files that came with it: those it holds, then those it links to."""
    linked = [
        part
        for part in read_blocks(parsed(result.content), ())
        if isinstance(part, Attachment) and part.url and not part.data
    ]
    held = images.files_in(result)
    return result_text(parsed(result.content) if held else result.content), [*held, *linked]


def model_and_tokens(message: Message) -> str:
    """Return a line such as "small-1 · 1,200 tokens in, 45 out", with as much of it as the body says."""
    return " · ".join(filter(None, [message.model, _tokens(message.usage) if message.usage else ""]))


def _tokens(usage: Usage) -> str:
    if usage.output_tokens is None:
        return f"{usage.input_tokens:,} tokens in"
    if usage.input_tokens is None:
        return f"{usage.output_tokens:,} tokens out"
    return f"{usage.input_tokens:,} tokens in, {usage.output_tokens:,} out"
