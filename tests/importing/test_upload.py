import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from connectors import services
from connectors.files import importer
from connectors.models import UploadChunk
from tests.importing.conftest import chat
from tests.support.html import text_of

THREE = "\n".join(json.dumps(chat(f"question {n}", "answer")) for n in range(3))


@pytest.fixture
def upload(editor, space):
    return lambda text: editor.post(space.page + "import/", {"file": SimpleUploadedFile("chats.jsonl", text.encode())})


def test_an_upload_is_imported_reported_and_then_gone(upload, editor):
    report = upload(THREE + "\nnonsense").url
    assert "Waiting" in editor.get(report).text
    services.run_imports()
    text = text_of(editor.get(report))
    assert all(words in text for words in ("Finished", "Sessions added3", "Events added6", "Line 4: Not valid JSON"))
    assert not UploadChunk.objects.exists()


def test_an_unreadable_upload_fails_visibly(upload, editor):
    report = upload("name,text").url
    services.run_imports()
    assert "Failed" in editor.get(report).text
    assert not UploadChunk.objects.exists()


def test_an_interrupted_import_goes_on_and_counts_once(upload, editor, monkeypatch):
    report, store, calls = upload(THREE).url, importer._store, []

    def die_at_the_second(*arguments):
        calls.append(1)
        if len(calls) == 2:
            raise SystemExit
        return store(*arguments)

    monkeypatch.setattr(importer, "_store", die_at_the_second)
    with pytest.raises(SystemExit):
        services.run_imports()
    services.run_imports()
    assert "Sessions added3 Events added6" in text_of(editor.get(report))


def test_an_upload_has_its_own_limit(upload, settings):
    settings.MAX_REQUEST_BYTES, settings.MAX_UPLOAD_BYTES = 100, 2000
    assert upload(THREE).status_code == 302
    refused = upload(THREE * 20)
    assert refused.status_code == 413
    assert "MEMORYUI_MAX_UPLOAD_BYTES" in refused.text
