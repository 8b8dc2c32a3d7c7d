"""The formats that can be imported. For each record of a file, the first that matches reads it."""

from connectors.files.formats import locomo, openai_chat

FORMATS = [locomo.FORMAT, openai_chat.FORMAT]
