"""Creates the demo space. Its shop, its people and all that they say are fictional."""

import json
from datetime import timedelta
from importlib.resources import files

from django.db import transaction
from django.utils import timezone

from memories.services.runs import extract_now
from sessions.models import Session
from sessions.services import appending, events, sessions
from sessions.tombstones import TombstoneFilter
from spaces.models import Space
from spaces.services import get_or_create_space, update_space
from teams.access import Caller

NAME = "Demo: Larkspur Cycles"
DESCRIPTION = "Fictional support conversations of a fictional bicycle shop."
_SECONDS_PER_TURN = 25


@transaction.atomic
def load_demo(caller: Caller) -> Space:
    """Create or refill the team's demo space. Loading again brings back deleted sessions, and keeps corrections."""
    space, is_new = get_or_create_space(caller, NAME)
    if is_new:
        space = update_space(caller, space, description=DESCRIPTION)
    demo = json.loads(files(__package__).joinpath("conversations.json").read_text(encoding="utf-8"))
    loaded: dict[str, Session] = {}
    for conversation in demo["conversations"]:
        if TombstoneFilter(space).erased_among([conversation["participant"]], None):
            continue
        time = timezone.now() - timedelta(hours=conversation["hours_ago"])
        session, is_new = sessions.session_from_outside(
            space,
            protocol="demo",
            participant=conversation["participant"],
            outside_id=conversation["id"],
            description=conversation["description"],
            metadata={**conversation["metadata"], "fictional": True},
            created_at=time,
            parent=loaded.get(conversation.get("parent")),
        )
        loaded[conversation["id"]] = session
        if not is_new:
            continue
        items = []
        for message in [{"role": "system", "content": demo["system_prompt"]}, *conversation["messages"]]:
            time += timedelta(seconds=_SECONDS_PER_TURN, minutes=message.pop("minutes_later", 0))
            if message["role"] == "user":
                emitter = events.Emitter("user", session.participant)
            else:
                emitter = events.Emitter("agent", "support-agent")
            event_type = "tool_output" if message["role"] == "tool" else "message"
            items.append(appending.NewEvent(message, emitter, event_type, time))
        for item in items:  # One by one, as an agent would, so that time travel has something to show.
            appending.append_events(caller, session, [item], past=True)
        if space.long_term_memory:
            extract_now(caller, session)
    return space
