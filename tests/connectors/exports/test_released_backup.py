"""`backup-1` was written by the first release, with `make_backup.py`. Every later version must open it whole."""

import json
from pathlib import Path

import pytest

import memoryui_client
from memoryui_client import _transport
from memoryui_client.langgraph import MemoryUISaver, MemoryUIStore
from tests.connectors.exports.make_backup import ERASED_CHAT, REDACTED_CHAT
from tests.support.api import Api, ok, rule
from tests.support.graphs import chain, config, echo, held, say
from tests.support.protocols import Dynamiq, first_session
from tests.support.server import Server, eventually, scratch_folder

FOLDER = Path(__file__).parent / "backup-1"
FACTS = json.loads((FOLDER / "facts.json").read_text())
ANSWERS = [json.loads(line) for line in (FOLDER / "answers.jsonl").read_text().splitlines()]
_DECRYPT = """
from memoryui.lib.crypto import decrypt
from spaces.models import Space
print(decrypt(Space.objects.get(name="Paused").llm_encrypted_key))
"""


def without_new_fields(reply, released):
    """A reply may have gained fields since the release. This leaves them out."""
    if isinstance(reply, dict) and isinstance(released, dict):
        return {name: without_new_fields(reply[name], released[name]) for name in released if name in reply}
    if isinstance(reply, list) and isinstance(released, list) and len(reply) == len(released):
        return [without_new_fields(*pair) for pair in zip(reply, released, strict=True)]
    return reply


@pytest.fixture(scope="module")
def restored():
    """The server, and what it answered to the recorded requests before any test wrote to it."""
    with scratch_folder() as folder, Server(folder / "data") as server:
        server.keys = FACTS["keys"]
        server.restore_output = server.run("restore", FOLDER / "backup.zip").stdout
        server.start()
        for name in ("support", "agents"):
            eventually(space_of(server, name).is_idle)
        root = Api(server.keys["owner"], "", server.api().http)
        server.replies = [ok(root.send(each["method"], each["path"], each["body"])) for each in ANSWERS]
        yield server


def space_of(server, name, who="owner"):
    return server.api(who).at(f"{FACTS['spaces'][name]}/")


def test_every_answer_is_the_one_that_the_release_gave(restored):
    for answer, reply in zip(ANSWERS, restored.replies, strict=True):
        assert without_new_fields(reply, answer["reply"]) == answer["reply"], answer["path"]


def test_overdue_deletions_were_held_back(restored):
    expiring = space_of(restored, "expiring")
    due = expiring.new_session("witness", lifecycleStrategies=[rule(ttl=1)])
    eventually(lambda: due.get().status_code == 404)
    assert "Overdue deletions were held back" in restored.restore_output
    assert expiring.at(f"sessions/{FACTS['sessions']['overdue']}/").texts() == ["This was to be deleted."]
    assert expiring.known() == ["Valid for a minute"]


def test_users_keys_roles_and_credentials_work(restored):
    with restored.signed_in("editor") as browser:
        assert "Support" in browser.get(space_of(restored, "support").page).text
    assert space_of(restored, "support", "viewer").post("sessions/", {"participants": ["x"]}).status_code == 403
    assert space_of(restored, "paused", "editor").get().status_code == 404
    assert restored.python(_DECRYPT) == "a-stored-key\n"


def test_search_and_the_trash_work(restored):
    support = space_of(restored, "support")
    assert ok(support.post("search/", {"query": "trains to Porto", "mode": "keyword"}))["items"]
    assert ok(space_of(restored, "paused").post("search/", {"query": "Where is home?", "mode": "semantic"}))["items"]
    trashed = support.at(f"sessions/{FACTS['sessions']['trashed']}/")
    ok(trashed.post("restore/"))
    assert trashed.texts() == ["I live in Tunis.", "Noted."]
    assert support.post(f"sessions/{FACTS['sessions']['purged']}/restore/").status_code == 409


def test_what_people_deleted_rejected_or_edited_is_not_extracted_again(restored):
    support = space_of(restored, "support")
    before = {name: support.known(participant=name) for name in ("sam", "lee")}
    for name in before:
        ok(first_session(support, name).post("extract/"), 202)
    eventually(support.is_idle)
    assert {name: support.known(participant=name) for name in before} == before


def test_its_erasure_and_its_redaction_hold_on_a_later_import(restored, tmp_path):
    for participant, chat in (("erin", ERASED_CHAT), ("robin", REDACTED_CHAT)):
        file = tmp_path / f"{participant}.jsonl"
        file.write_text(json.dumps(chat))
        restored.run("import", file, "--space", "Support", "--team", "Acme", "--participant", participant)
    support = space_of(restored, "support")
    assert support.items("sessions/", participants="erin") == []
    assert first_session(support, "robin").texts() == ["The gate opens with [redacted]."]


def test_agents_go_on_where_they_were(restored, monkeypatch):
    monkeypatch.setattr(_transport, "_configured", None)
    memoryui_client.configure(restored.url + "/api/v2", restored.keys["owner"])
    space_id = FACTS["spaces"]["agents"]
    where = config("trip", "gia")
    graph = chain(echo, saver=MemoryUISaver(space_id))
    store = MemoryUIStore(space_id)
    say(graph, "Thanks.", where=where)
    assert held(graph, where) == [*FACTS["langgraph"]["thread"], "Thanks.", "echo: Thanks."]
    assert store.get(("users", "gia"), "profile").value == FACTS["langgraph"]["item"]
    assert (store.get(("users", "gia"), "old"), store.get(("faq",), "hours").value) == (
        None,
        {"text": "Open until ten"},
    )
    Dynamiq(restored.api(), "Agents", "dee", "s1").turn("Fourth question", limit=2)
    assert len(first_session(space_of(restored, "agents"), "dee").texts()) == 8
