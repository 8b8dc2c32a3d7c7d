"""The typed parts that every message is read into, whichever provider's shape its body has."""

from dataclasses import dataclass, field
from typing import Any

# The keys and indexes that lead to a value in a body. They may lead on into JSON that is held as text.
Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Text:
    """Words that someone said."""

    text: str
    path: Path  # Of the text itself.
    role: str = ""  # Who said them, if the body mixes speakers. Empty for the message's own role.
    kind = "text"


@dataclass(frozen=True)
class Reasoning:
    """A model's thoughts. The text is empty where the provider gives them only encrypted."""

    text: str
    path: Path = ()  # Of the whole block, or of the key that holds it.
    is_signed: bool = False  # The provider checks it on replay, so it can be left out but never edited.
    kind = "reasoning"


@dataclass(frozen=True)
class ToolResult:
    """What a tool returned. These are the tool's words, even inside a user's message."""

    call_id: str
    name: str
    content: Any
    failed: bool
    path: Path = ()  # Of the whole block. Empty if the body is the result.
    content_path: Path | None = None
    is_hosted: bool = False  # The provider ran the tool, within its own turn.
    kind = "result"


@dataclass(frozen=True)
class ToolCall:
    """A model's request to run a tool. A call without an id has the id "name:<its name>"."""

    id: str
    name: str
    arguments: Any
    result: ToolResult | None = None  # Set where the same body holds the result.
    path: Path = ()  # Of the whole block. Empty if the body is the call.
    arguments_path: Path | None = None
    is_hosted: bool = False  # The provider runs the tool, and expects no result from the agent.
    is_custom: bool = False  # Its arguments are free text, and not JSON.
    kind = "call"


@dataclass(frozen=True)
class Attachment:
    """An image, a sound, a video or a file. Everything about it is as its sender claims, and unchecked."""

    label: str
    name: str = ""
    text: str = ""  # What an export has extracted from the file. It is not something that the user said.
    path: Path = ()  # Of the whole block.
    media_type: str = ""
    url: str = ""  # Where it is, if it is not in the body.
    data: str = field(default="", repr=False)  # In base64, if it is in the body.
    kind = "attachment"


@dataclass(frozen=True)
class Marker:
    """A block that a framework keeps for itself, such as the start of a step. It says nothing, and must stay."""

    label: str
    path: Path = ()
    kind = "marker"


@dataclass(frozen=True)
class Unknown:
    """A block that no reader knows. It is shown as it is, and never changed for the user."""

    value: Any
    path: Path = ()
    kind = "unknown"


Part = Text | Reasoning | ToolCall | ToolResult | Attachment | Marker | Unknown


@dataclass(frozen=True)
class Usage:
    """The tokens that the provider counted for the request which produced a message."""

    input_tokens: int | None
    output_tokens: int | None
