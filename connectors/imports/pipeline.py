"""Turns conversations from outside into sessions and events. Run again, it adds only what is new."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property

from django.db import transaction

from connectors.imports import groups
from connectors.imports.conversation import Conversation, ParsedItem, Unreadable
from connectors.imports.identities import OutsideIds
from connectors.imports.report import Report
from connectors.imports.saving import Added, Saver
from memoryui.lib.errors import Refused
from sessions import tombstones
from sessions.identity import anonymous_in
from sessions.tombstones import Erased
from spaces.models import Space
from teams.access import Caller

# Called at the end of each of an import's transactions, inside it, with what it added.
Progress = Callable[[list[Added]], object]


def is_importable(each: ParsedItem) -> bool:
    """Return whether the item is a conversation that has content."""
    return isinstance(each.item, Conversation) and (each.item.mirrored or each.item.opening is not None)


def _with_protocol(each: ParsedItem) -> tuple[str, Conversation]:
    """Return an importable item's protocol and conversation."""
    assert each.source is not None
    assert isinstance(each.item, Conversation)
    return each.source.name, each.item


def was_imported(space: Space, each: ParsedItem) -> bool:
    """Return whether an earlier import brought this conversation, or its beginning, into the space.

    That holds too if it has been erased since.
    """
    protocol, conversation = _with_protocol(each)
    tombstone_filter = tombstones.TombstoneFilter(space)
    ids = [guess.outside_id for guess in OutsideIds(space).guesses(protocol, conversation, tombstone_filter)]
    return (
        space.session_set.filter(protocol=protocol, outside_id__in=ids, deleted_at=None).exists()
        or any(tombstone_filter.was_erased(protocol, outside_id) for outside_id in ids)
        or bool(tombstone_filter.erased_among([anonymous_in(outside_id) for outside_id in ids], None))
    )


def _report_item(each: ParsedItem, report: Report) -> None:
    """Report an importable item's format and branches, and any other item as skipped."""
    if isinstance(each.item, Unreadable):
        report.skip(each.place, each.item.reason)
    elif not is_importable(each):
        report.skip(each.place, "The conversation has no user or assistant message with content.")
    else:
        report.add_format(each.source.label if each.source else "")
        report.branches += each.item.left_on_branches


def importable(found: Iterable[ParsedItem], report: Report) -> Iterator[tuple[ParsedItem, Conversation]]:
    """Yield the conversations that have content, and report the other items as skipped."""
    for each in found:
        _report_item(each, report)
        if is_importable(each):
            assert isinstance(each.item, Conversation)
            yield each, each.item


def import_conversations(
    caller: Caller,
    open_space: Callable[[], Space],
    found: Iterable[ParsedItem],
    report: Report,
    *,
    participant: str | None = None,
    progress: Progress = lambda _: None,
) -> Space | None:
    """Save parsed conversations as sessions and events. Return the space, or None if none was accepted.

    `open_space` is called only once there is something to put in the space. New conversations that follow one another
    share a transaction. Any other has its own, so that a session which an agent may be using is locked only briefly.
    """
    run = _Run(lambda: Saver(caller, open_space(), participant), report, progress)
    for group in groups.grouped(found, groups.size_of_parsed):
        run.import_group(group)
    return run.saver.space if run.any_accepted else None


class _Run:
    """Takes the items of one import in their order, and reports what becomes of each."""

    def __init__(self, open_saver: Callable[[], Saver], report: Report, progress: Progress) -> None:
        self.any_accepted = False
        self._open_saver = open_saver
        self._report = report
        self._progress = progress
        self._last_was_new = True  # Then the next probably is too. A file that is imported again has few new ones.

    @cached_property
    def saver(self) -> Saver:
        return self._open_saver()

    def import_group(self, waiting: list[ParsedItem]) -> None:
        while waiting:
            if self._last_was_new:
                waiting = waiting[self._save_new(waiting) :]
            if waiting:
                self._save(waiting.pop(0))

    def _save_new(self, waiting: list[ParsedItem]) -> int:
        """Save the new conversations at the start of `waiting` together. Return how many items that settles."""
        positions = [position for position, each in enumerate(waiting) if is_importable(each)]
        if len(positions) < 2:
            return 0
        saver = self.saver  # The space is opened outside the transaction, which may be rolled back.
        with transaction.atomic():
            added = saver.save_new([_with_protocol(waiting[position]) for position in positions])
            if not added:
                return 0
            settled = positions[len(added) - 1] + 1
            for each in waiting[:settled]:
                _report_item(each, self._report)
            self._count(added)
            self._progress(added)
        return settled

    def _save(self, each: ParsedItem) -> None:
        """Save one item in a transaction of its own, or report why it is skipped."""
        _report_item(each, self._report)
        if not is_importable(each):
            return
        saver = self.saver
        added = []
        with transaction.atomic():
            try:
                if addition := saver.save(*_with_protocol(each)):
                    added.append(addition)
                else:
                    self._report.unchanged += 1
                self._count(added)
            except Refused as error:
                self._report.skip(each.place, error.message)
                if isinstance(error, Erased):
                    self.any_accepted = True
            self._progress(added)
        self._last_was_new = any(addition.is_new for addition in added)

    def _count(self, added: list[Added]) -> None:
        self.any_accepted = True
        self._report.sessions += sum(each.is_new for each in added)
        self._report.events += sum(len(each.sequences) for each in added)
