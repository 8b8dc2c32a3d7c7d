"""Creates the demo space. Its shop, its people and all that they say are fictional."""

import json
from datetime import timedelta
from importlib.resources import files
from typing import Any

from django.db import transaction
from django.utils import timezone

from connectors.imports.demo import agent
from memories.services.runs import extract_now
from sessions.models import Session
from sessions.services import appending, events, sessions
from sessions.tombstones import TombstoneFilter
from spaces.models import Space
from spaces.services import get_or_create_space, update_space
from teams.access import Caller
from workbench.guide import story

DESCRIPTION = "Fictional support conversations of a fictional bicycle shop."
_SECONDS_PER_TURN = 25


@transaction.atomic
def load_demo(caller: Caller) -> Space:
    """Create or refill the team's demo space. Loading again brings back deleted sessions, and keeps corrections."""
    space, is_new = get_or_create_space(caller, story.SPACE_NAME)
    if is_new:
        space = update_space(caller, space, description=DESCRIPTION)
    demo = json.loads(files(__package__).joinpath("conversations.json").read_text(encoding="utf-8"))
    loaded: dict[str, Session] = {}
    for conversation in demo["conversations"]:
        if TombstoneFilter(space).erased_among([conversation["participant"]], None):
            continue
        session, is_new = sessions.session_from_outside(
            space,
            protocol=story.PROTOCOL,
            participant=conversation["participant"],
            outside_id=conversation["id"],
            description=conversation["description"],
            metadata={**conversation["metadata"], "fictional": True},
            created_at=timezone.now() - timedelta(hours=conversation["hours_ago"]),
            parent=loaded.get(conversation.get("parent")),
        )
        loaded[conversation["id"]] = session
        if not is_new:
            continue
        _add_messages(
            caller, session, [{"role": "system", "content": demo["system_prompt"]}, *conversation["messages"]]
        )
        if space.long_term_memory:
            run = extract_now(caller, session)
            if conversation.get("remembered_at_once"):
                agent.remember(run)
        for key, value in conversation.get("store_items", {}).items():
            agent.store_item(caller, session, key, value)
    return space


def _add_messages(caller: Caller, session: Session, messages: list[dict[str, Any]]) -> None:
    """Add the messages one by one, as an agent would, so that time travel has something to show."""
    time = session.created_at
    for message in messages:
        time += timedelta(seconds=_SECONDS_PER_TURN, minutes=message.pop("minutes_later", 0))
        asks_for_context = message.pop("asks_for_context", False)
        if message["role"] == "user":
            emitter = events.Emitter("user", session.participant)
        else:
            emitter = events.Emitter("agent", "support-agent")
        event_type = "tool_output" if message["role"] == "tool" else "message"
        appending.append_events(caller, session, [appending.NewEvent(message, emitter, event_type, time)], past=True)
        if asks_for_context:
            agent.ask_for_context(session)
