"""The labels by which a prompt names people and times, and the removal of people's labels from a model's answer."""

import re

from sessions.models import Event

# Models translate the label along with the fact: "persona 1", "personne 1".
_LABEL = re.compile(r"\b(?:the )?perso(?:n|na|nne|on)[ _]?(\d+)\b(['’]s\b)?", re.IGNORECASE)


def of_people(speakers: list[str]) -> dict[str, str]:
    """Return a label for each speaker. People are numbered, since their ids are none of the endpoint's business."""
    return {speaker: f"person {number}" for number, speaker in enumerate(speakers, 1)}


def of_time(event: Event) -> str:
    """Return an event's time on its speaker's clock, such as "Monday 2026-03-02 21:30 UTC-08:00"."""
    return f"{event.local_time:%A %Y-%m-%d %H:%M %Z}"


def remove(content: str, *, own_label: str, said: str) -> str:
    """Return a memory's text without people's labels: "Person 1 lives in Oslo" becomes "Lives in Oslo".

    Words that only look like a label, because the speaker `said` them, stay.
    """
    spoken = {match[1] for match in _LABEL.finditer(said)}

    def in_plain_words(match: re.Match[str]) -> str:
        possessive = match[2] or ""
        if match[1] in spoken:
            return match[0]
        if f"person {match[1]}" != own_label:
            return f"another person{possessive}"
        if possessive:
            return "their"
        is_sole_subject = match.start() == 0 and not content[match.end() :].startswith(" and ")
        return "" if is_sole_subject else "the user"

    plain = _LABEL.sub(in_plain_words, content)
    if plain == content:
        return content
    plain = plain.lstrip(" :,")
    return plain[:1].upper() + plain[1:]
