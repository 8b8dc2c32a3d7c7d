"""A conversation that an agent framework keeps in a session. The frameworks' adapters share it."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

from memoryui_client._transport import connection, using
from memoryui_client.aio import Context, MemorySessionDeduplicationError, Session

Json = dict[str, Any]

_MAX_MESSAGES = 1000  # The most that the server puts in a context.
_MAX_BATCH = 200
_MAX_OPENING = 100

logger = logging.getLogger("memoryui_client")


class Conversation:
    """The session that has an app's own id as its deduplication key.

    It is looked up at every use, because someone else may have deleted or restored it. The first write creates it.
    """

    def __init__(self, memory_space_id: str, key: str, participant: str) -> None:
        if not isinstance(key, str) or not key.strip():
            raise ValueError("The conversation's id must be a string that is not blank.")
        self._memory_space_id = memory_space_id
        self._key = key
        self._participant = participant
        self._connection = connection()

    async def find(self) -> Session | None:
        """Return the session, if there is one. Raises ValueError if it is another participant's."""
        with using(self._connection):
            found = await Session.list(self._memory_space_id, deduplication_key=self._key)
        if found and self._participant not in found[0].participants:
            raise ValueError(f"The conversation {self._key!r} belongs to another participant.")
        return found[0] if found else None

    async def _find_or_create(self) -> Session:
        if session := await self.find():
            return session
        try:
            with using(self._connection):
                return await Session.create(self._memory_space_id, [self._participant], deduplication_key=self._key)
        except MemorySessionDeduplicationError:  # Someone else has just created it.
            if session := await self.find():
                return session
            raise

    async def append(self, bodies: Sequence[Json], role_of: Callable[[Json], str]) -> None:
        """Store each body as an event. `role_of` says who it is from: user, assistant, tool or system."""
        if not all(isinstance(body, dict) for body in bodies):
            raise TypeError("Give a list of messages, each a dict.")
        if not bodies:
            return
        events = [self._event(body, role_of(body)) for body in bodies]
        session = await self._find_or_create()
        for start in range(0, len(events), _MAX_BATCH):
            await session.post_events(events[start : start + _MAX_BATCH])

    def _event(self, body: Json, role: str) -> Json:
        emitter = {"type": "user", "id": self._participant} if role == "user" else {"type": "agent"}
        return {"body": body, "emitter": emitter, "event_type": "tool_output" if role == "tool" else "message"}

    async def clear(self) -> None:
        """Move the session to the trash. The next write starts a new one."""
        if session := await self.find():
            await session.delete()


async def corrected_history(session: Session, is_written_by_app: Callable[[Json], bool]) -> Context:
    """Return a session's messages as they now stand, in the shape in which they were stored.

    The server leaves out what a provider would refuse, and starts at the user's first message. What the app put before
    that, such as a system prompt or a greeting, is put back.
    """
    context = await session.context(
        strategy="all", limit=_MAX_MESSAGES, save_mode="full", format="native", messages_only=True
    )
    if early := left_out(context, "before_first_question"):
        events = await session.events(limit=min(len(early), _MAX_OPENING))
        opening = [event.body for event in events if event.sequence_id in early and is_written_by_app(event.body)]
        context.messages = opening + context.messages
    return context


def report_foreign(session: Session, count: int) -> None:
    """Log that some messages are left out of a history, because they are in a shape that its framework cannot read."""
    if count:
        logger.warning("Left out %d message(s) of session %s, which have another framework's shape.", count, session.id)


def left_out(context: Context, reason: str) -> set[int]:
    """Return the numbers of the events of which a context leaves out all or a part for this reason."""
    stretches = [each for each in context.omitted if each["reason"] == reason]
    return {number for each in stretches for number in range(each["sequenceId"], each["lastSequenceId"] + 1)}
