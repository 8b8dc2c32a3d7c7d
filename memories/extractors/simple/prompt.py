"""The prompt of the simple exchange: a short task, and worked examples as earlier turns of the chat.

The model first restates what the user said, and then labels it. A small model that may answer with NONE alone has to
decide at its first word, and then says NONE to most facts too. The examples teach nothing about secrets, suppositions
or pasted text, since `withheld` keeps those from the model.

All but the last message is the same in every call of a space, so a local server reads it once and keeps it in its
prompt cache. The people in the examples are fictional.
"""

from dataclasses import dataclass

_TASK = (
    "Restate what the user says about themselves, one sentence a line, in their own words and language. End a line "
    "with (lasting) if it is worth keeping, otherwise with (passing). {what_to_keep}"
)
WHAT_TO_KEEP = "Keep who they are, their family, health, work, tools, habits, tastes, and rules for serving them."


@dataclass(frozen=True)
class Example:
    """A message, the lines that the model should write, and the assistant's turn before the message."""

    message: str
    reply: str
    asked: str = ""


EXAMPLES = (
    Example(
        "Hey, Noor Haddad here, I run a bakery in Ghent. Where is my parcel?",
        "The user's name is Noor Haddad. (lasting)\nThe user runs a bakery in Ghent. (lasting)",
    ),
    Example("The app keeps crashing and I've already reinstalled it.", "The user's app crashes. (passing)"),
    Example(
        "I can't open the brochure. Would the tour suit my husband Olav, who has a bad knee?",
        "The user's husband Olav has a bad knee. (lasting)",
    ),
    Example("Lefty", "The user is left-handed. (lasting)", asked="Are you left- or right-handed?"),
    Example("I need a funny toast for tonight, I'm so nervous.", "The user needs a toast. (passing)"),
    Example(
        "That total confused me. Going forward, show prices in yen.", "The user always wants prices in yen. (lasting)"
    ),
    Example("Tengo un loro y soy cartero. ¿Hacen envíos?", "Tiene un loro. (lasting)\nEs cartero. (lasting)"),
    Example("Yep, cheers!", "The user confirms. (passing)", asked="Has the code arrived?"),
    Example(
        "The sync just failed, why? Our team switched from Jira to Linear.",
        "The user's team switched from Jira to Linear. (lasting)",
    ),
    Example("Size M", "The user's glove size is M. (lasting)", asked="Which glove size do you take?"),
    Example("Hang on, I'm looking for the receipt.", "The user is looking for a receipt. (passing)"),
    Example(
        "ugh my veil tore today. as a beekeeper w/ 12 hives, which suit is best",
        "The user is a beekeeper with 12 hives. (lasting)",
    ),
    Example(
        "I cycle to work now. Don't send me paper bills, PDF only.",
        "The user now cycles to work. (lasting)\nThe user wants PDF bills only, not paper. (lasting)",
    ),
)


def messages(message: str, *, asked: str, instructions: str) -> list[dict[str, str]]:
    """Return the chat messages that ask for the notes on one message. `instructions` replace what to keep."""
    chat = [{"role": "system", "content": _TASK.format(what_to_keep=instructions or WHAT_TO_KEEP)}]
    for example in EXAMPLES:
        chat.append(_turn(example.message, example.asked))
        chat.append({"role": "assistant", "content": example.reply})
    return [*chat, _turn(message, asked)]


def _turn(message: str, asked: str) -> dict[str, str]:
    opening = f"Assistant: {asked}\n" if asked else ""
    return {"role": "user", "content": f"{opening}User: {message}"}
