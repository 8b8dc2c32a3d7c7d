"""Uploading a file in the dashboard: preview, the worker's run, and undo."""

import json
from datetime import timedelta

import pytest

from connectors.imports import groups, saving
from connectors.imports.models import Import, UploadChunk
from connectors.imports.services import chunks, undoing, uploads
from memories.services import runner
from tests.support.files import chat, chatgpt, zipped
from tests.support.html import fields_of, text_of

THREE = "\n".join(json.dumps(chat(f"question {n}", "answer")) for n in range(3))


def test_an_upload_is_imported_reported_and_then_gone(upload, editor):
    report = upload(THREE + "\nnonsense").url
    assert "Waiting" in editor.get(report).text
    uploads.run_imports()
    text = text_of(editor.get(report))
    assert all(words in text for words in ("Finished", "Sessions added3", "Events added6", "Line 4: Not valid JSON"))
    assert not UploadChunk.objects.exists()


def test_an_unreadable_upload_fails_visibly(upload, editor):
    report = upload("name,text").url
    uploads.run_imports()
    assert "Failed" in editor.get(report).text
    assert not UploadChunk.objects.exists()


def test_an_interrupted_import_goes_on_and_counts_once(upload, editor, monkeypatch):
    report = upload(THREE).url
    store = saving.Saver.save
    calls = []

    def die_at_the_second(*arguments):
        calls.append(1)
        if len(calls) == 2:
            raise SystemExit
        return store(*arguments)

    monkeypatch.setattr(groups, "MAX_ITEMS", 1)
    monkeypatch.setattr(saving.Saver, "save", die_at_the_second)
    with pytest.raises(SystemExit):
        uploads.run_imports()
    uploads.run_imports()
    assert "Sessions added3 Events added6 Already there0" in text_of(editor.get(report))


def test_an_upload_has_its_own_limit(upload, settings):
    settings.MAX_REQUEST_BYTES = 100
    settings.MAX_UPLOAD_BYTES = 2000
    assert upload(THREE).status_code == 302
    refused = upload(THREE * 20)
    assert refused.status_code == 413
    assert "MEMORYUI_MAX_UPLOAD_BYTES" in refused.text


def test_a_zip_is_read_across_the_chunks_that_it_is_stored_in(upload, sessions, monkeypatch, settings):
    settings.FILE_UPLOAD_MAX_MEMORY_SIZE = 0
    monkeypatch.setattr(chunks, "_CHUNK_BYTES", 50)
    upload(zipped({"conversations.json": [chatgpt("One"), chatgpt("Two")]}))
    assert UploadChunk.objects.count() > 3
    uploads.run_imports()
    assert len(sessions()) == 2


def test_a_preview_writes_nothing_until_its_columns_and_dates_are_settled(upload, editor, sessions):
    url = upload("Wer,Was,Time\nAnn,Hallo,01/02/2024", preview="").url
    uploads.run_imports()
    form = {**fields_of(editor.get(url)), "start": ""}
    assert "not recognised" in text_of(editor.post(url, form))
    form |= {"column-speaker": "#1", "column-text": "#2", "column-time": "#3"}
    assert "ambiguous" in text_of(editor.post(url, form))
    assert sessions() == []
    assert editor.post(url, {**form, "date_order": "dmy"}).status_code == 302
    uploads.run_imports()
    assert (sessions()[0].texts(), sessions()[0].data["createdAt"][:10]) == (["Hallo"], "2024-02-01")


@pytest.mark.parametrize("how", ["discarded", "forgotten", "erasure"])
def test_a_file_that_is_only_previewed_does_not_stay(upload, editor, space, how):
    url = upload(THREE, preview="").url
    assert "question 0" in editor.get(url).text
    if how == "discarded":
        editor.post(url, {"discard": ""})
    elif how == "erasure":
        space.post("erase/", {"participant": "pat"})
    else:
        Import.objects.update(created_at=Import.objects.get().created_at - timedelta(days=2))
        uploads.run_imports()
    assert not UploadChunk.objects.exists()


def test_undoing_takes_back_what_that_import_added_and_it_can_be_imported_again(upload, editor, space, sessions):
    key = {"id": "0b0e5a52-7c1d-4d5e-9a53-2f6f0c1d2e3f"}
    upload(json.dumps(chatgpt("I am vegan.", **key)))
    later = json.dumps([chatgpt("I am vegan.", "Noted", **key), chatgpt("My dog is Rex.")])
    url = upload(later).url

    def import_and_extract():
        uploads.run_imports()
        for each in sessions():
            each.post("extract/")
        runner.run_due()
        return [each.texts() for each in sessions()], space.known()

    whole = import_and_extract()
    editor.post(url + "undo/")
    undoing.undo_imports()
    assert import_and_extract() == ([["I am vegan."]], ["I am vegan."])
    assert ("Undone" in editor.get(url).text, editor.post(url + "undo/").status_code) == (True, 409)
    upload(later)
    assert import_and_extract() == whole


def test_an_editor_cannot_upload_an_archive_or_an_sqlite_file(upload):
    assert upload(zipped({"memoryui-archive.json": {"version": 1}})).status_code == 403
    assert upload(b"SQLite format 3\0").status_code == 403
