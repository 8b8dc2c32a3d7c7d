"""Importing zip and gzip files, and the limits on them."""

import gzip
import json
import zipfile

import pytest

from memoryui.lib.errors import Invalid, TooLarge
from tests.support.files import chat, chatgpt, zipped


def test_every_shard_is_read_and_side_files_and_uploads_are_not(load, sessions):
    export = {
        "export/conversations-001.json": [chatgpt("Second shard")],
        "export/conversations-000.json": [chatgpt("First shard")],
        "export/user.json": chat("The account"),
        "export/file-abc.csv": "question,answer\nAn upload,of the user's",
        "__MACOSX/export/._conversations-000.json": b"\x00\x05\x16\x07",
    }
    report = load(zipped({"Conversations__part-1.zip": zipped(export), "photo.png": b"\x89PNG"}))
    assert ([each.texts() for each in sessions()], report.skipped) == ([["First shard"], ["Second shard"]], 0)
    assert "photo.png" in report.notes[0]


def test_any_other_zip_is_read_by_content_and_problems_name_their_member(load):
    report = load(
        zipped({"a/log.txt": json.dumps(chat("Hi")) + "\n{", "b.csv": "user,bot\nHi,Hello", "notes.md": "# Hi"})
    )
    assert (report.sessions, report.problems[0][:17]) == (2, "a/log.txt, line 2")


def test_gzip_is_read(load):
    assert load(gzip.compress(json.dumps([chatgpt("Hi")]).encode())).events == 1


def test_a_zip_past_the_limit_is_refused_before_any_member_is_opened(load, settings, monkeypatch):
    settings.MAX_UNPACKED_BYTES = 10_000
    bomb = zipped({"a.json": " " * 6000, "b.json": " " * 6000})
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    for content in (bomb, gzip.compress(b" " * 20_000)):
        with pytest.raises(TooLarge, match="MEMORYUI_MAX_UNPACKED_BYTES"):
            load(content)


@pytest.mark.parametrize(
    ("content", "why"),
    [
        (zipped({"a.json": [chatgpt("Hi")]})[:-30], "damaged"),
        (zipped({"chat.html": "<p>Hi</p>"}), "no file of conversations"),
        (zipped({}), "no file of conversations"),
        (zipped({"xl/workbook.xml": "<"}), "workbook is damaged"),
        (gzip.compress(b"[]" * 100)[:-9], "damaged"),
        (b"%PDF-1.7", "not a text file"),
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
    ],
    ids=range(7),
)
def test_what_cannot_be_read_says_why(load, content, why):
    with pytest.raises(Invalid, match=why):
        load(content)
