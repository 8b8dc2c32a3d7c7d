"""New conversations are saved together, with the same result as one by one."""

import io
import json
import zipfile

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from connectors.imports import groups
from connectors.imports.models import Import
from connectors.imports.services import uploads
from memoryui.lib.errors import Invalid
from sessions.models import Event, MetadataValue, Session, SessionLookup
from sessions.services import bulk, locking
from tests.support.files import chat, zipped

CHATS = [chat(f"question {n}", "answer") | {"topic": {"number": n, "tags": ["a", "é"]}} for n in range(20)]
MIXED = [
    CHATS[0],
    CHATS[0],
    chat(" "),
    chat("nul \x00 and a lone \ud83d", "ok") | {"note": "\x00\uffff", "ratio": 0.5},
    CHATS[1] | {"large": "x" * 3000},
    chat("the last but one"),
    {"nothing": 1},
    CHATS[0],
]


def stored(space_id):
    """A space's rows, without what differs from one space or moment to the next."""
    own = {"id", "space_id", "session_id", "created_at", "active_at", "occurred_at", "written_at", "terms"}
    tables = [
        Session.objects.filter(space=space_id),
        *(model.objects.filter(session__space=space_id) for model in (Event, SessionLookup, MetadataValue)),
    ]
    return [sorted(str({k: v for k, v in row.items() if k not in own}) for row in rows.values()) for rows in tables]


def test_a_file_and_its_archive_give_the_same_rows_together_as_one_by_one(restore, archive, monkeypatch, settings):
    settings.MAX_METADATA_BYTES = 2000
    content = "\n".join(map(json.dumps, MIXED)).encode()
    together, report = restore(content)
    from_archive, _ = restore(archive(together))
    monkeypatch.setattr(groups, "MAX_ITEMS", 1)
    one_by_one, expected = restore(content)
    assert (report.sessions, [problem[:6] for problem in report.problems]) == (5, ["Line 3", "Line 5", "Line 7"])
    assert report == expected
    assert stored(together.id) == stored(one_by_one.id) == stored(from_archive.id)


def test_more_conversations_take_no_more_queries(restore, archive):
    def queries(content):
        with CaptureQueriesContext(connection) as captured:
            space, _ = restore(content)
        return len(captured), space

    few, small = queries("\n".join(map(json.dumps, CHATS[:3])).encode())
    many, large = queries("\n".join(map(json.dumps, CHATS)).encode())
    assert many <= few
    assert queries(archive(large))[0] <= queries(archive(small))[0]


def test_known_conversations_among_new_ones_are_not_added_again(load, sessions):
    load([CHATS[2], chat("question 3")])
    report = load([*CHATS[:5], CHATS[2], CHATS[5]])
    assert (report.sessions, report.events, report.unchanged) == (5, 11, 1)
    assert [each.texts() for each in sessions()] == [[f"question {n}", "answer"] for n in (2, 3, 0, 1, 4, 2, 5)]


@pytest.mark.parametrize("how", ["is making one", "has just made one"])
def test_an_import_goes_one_by_one_when_another_writer(load, monkeypatch, how):
    load([CHATS[1]])
    monkeypatch.setattr(bulk, "taken_among", lambda *_: set())
    if how == "is making one":
        monkeypatch.setattr(locking, "try_lock_keys", lambda _: False)
    report = load(CHATS[:3])
    assert (report.sessions, report.unchanged, Session.objects.count()) == (2, 1, 3)


def test_an_altered_session_of_an_archive_does_not_lose_its_neighbours(load, space, archive, restore):
    load(CHATS[:3])
    with zipfile.ZipFile(io.BytesIO(archive(space))) as original:
        members = {name: original.read(name) for name in original.namelist()}
    members["sessions.jsonl"] = members["sessions.jsonl"].replace(b'"sequence":1', b'"sequence":0', 1)
    _, report = restore(zipped(members))
    assert (report.sessions, report.events, report.skipped) == (2, 4, 1)


def test_an_upload_that_dies_between_groups_goes_on_and_records_each_session_once(upload, monkeypatch):
    upload("\n".join(map(json.dumps, CHATS[:9])))
    insert = bulk.insert

    def die_in_the_second(prepared):
        insert(prepared)
        if Session.objects.count() > 3:
            raise SystemExit
        return True

    monkeypatch.setattr(groups, "MAX_ITEMS", 3)
    monkeypatch.setattr(bulk, "insert", die_in_the_second)
    with pytest.raises(SystemExit):
        uploads.run_imports()
    assert Import.objects.get().report["sessions"] == Session.objects.count() == 3
    monkeypatch.setattr(bulk, "insert", insert)
    uploads.run_imports()
    record = Import.objects.get()
    assert (record.report["sessions"], record.report["unchanged"], record.additions.count()) == (9, 0, 9)


def test_groups_are_bounded_and_what_was_read_before_an_error_is_kept():
    half = groups.MAX_CHARACTERS // 2
    read = []

    def sizes():
        for size in [half, half, 1, 3 * half, 2]:
            read.append(size)
            yield size
        raise Invalid("Damaged.")

    found = groups.grouped(sizes(), lambda size: size)
    assert [next(found) for _ in range(3)] == [[half, half], [1], [3 * half]]
    assert read[-1] == 3 * half
    assert next(found) == [2]
    with pytest.raises(Invalid):
        next(found)
