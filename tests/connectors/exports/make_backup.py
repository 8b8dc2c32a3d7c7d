"""Fills an installation with fictional data, and writes its backup and what its API answered.

`backup-1` was written by this script and the first release. To keep a later release's data too, run it in a checkout
of that release, and give it a new folder:

    PYTHONPATH=.:client python tests/connectors/exports/make_backup.py tests/connectors/exports/backup-2
"""

import json
import sys
from pathlib import Path

import memoryui_client
from memoryui_client.langgraph import MemoryUISaver, MemoryUIStore
from tests.support.api import Api, ok, rule
from tests.support.graphs import chain, config, echo, held, say
from tests.support.protocols import Dynamiq, Mem0, MemMachine
from tests.support.server import Server, eventually, scratch_folder

ERASED_CHAT = {"messages": [{"role": "user", "content": "I collect harmoniums."}]}
REDACTED_CHAT = {"messages": [{"role": "user", "content": "The gate opens with marigold-7731."}]}


def settle(space):
    eventually(space.is_idle, 120)


def told(space, participant, *texts):
    """A new session in which the participant says the texts, after the worker has extracted it."""
    session = space.new_session(participant)
    for text in texts:
        session.say(text)
        session.append({"role": "assistant", "content": "Noted."})
    ok(session.post("extract/"), 202)
    settle(space)
    return session


def memory_with(space, words):
    [memory] = [each for each in space.items("memories/") if words in each["content"]]
    return space.at(f"memories/{memory['id']}/")


def fill_memories(space):
    session = told(space, "pat", "I live in Paris.", "I am allergic to peanuts.", "I work at Acme.", "I am vegan.")
    session.rewrite(0, "I live in Lisbon.", reason="Misheard")
    ok(session.delete("events/6/", reason="Said by someone else"), 204)
    settle(space)
    ok(memory_with(space, "peanuts").patch(body={"pinned": True}))
    ok(session.fork(2).post("extract/"), 202)
    session.fork(4, body={"role": "user", "content": "I work at Globex."})
    space.new_session("pat:researcher", parentSessionId=session.id).say("Look up trains to Porto.")
    told(space, "pat", "I work at Initech.", "I am allergic to peanuts.")

    session = told(space, "sam", "I have type 1 diabetes.", "I love jazz.", "My name is Samm.", "I live in Oslo.")
    ok(memory_with(space, "diabetes").delete(), 204)
    ok(memory_with(space, "jazz").patch(body={"state": "rejected"}))
    ok(memory_with(space, "Samm").patch(body={"content": "My name is Sam.", "reason": "A typo"}))
    ok(memory_with(space, "Oslo").patch(body={"content": "I live in Oslo, Norway."}))
    session.rewrite(6, "It rains a lot here.")
    added = {"participant": "sam", "content": "Prefers e-mail.", "metadata": {"by": "support"}, "pinned": True}
    ok(space.post("memories/", added), 201)

    session = told(space, "kim", "I am allergic to shellfish.")
    ok(session.delete("events/0/"), 204)
    settle(space)
    ok(session.post("events/0/revisions/1/restore/"))
    told(space, "lee", "I live in Graz.")
    ok(space.delete("memories/", participant="lee"))


def fill_trash(server, space):
    trashed = told(space, "noor", "I live in Tunis.")
    purged = told(space, "noor", "I love sailing.")
    ok(trashed.delete(), 204)
    ok(purged.delete(), 204)
    with server.signed_in("owner") as browser:
        browser.post(space.page + "trash/bulk/", data={"session": purged.id, "action": "purge"})
    return {"trashed": trashed.id, "purged": purged.id}


def fill_privacy(server, space, folder):
    for participant, chat in (("erin", ERASED_CHAT), ("rae", REDACTED_CHAT)):
        file = folder / f"{participant}.jsonl"
        file.write_text(json.dumps(chat))
        server.run("import", file, "--space", "Support", "--team", "Acme", "--participant", participant)
    ok(space.post("redact/", {"text": "marigold-7731", "scope": "space"}))
    receipt = space.post("erase/", {"participant": "erin"}).json()
    eventually(lambda: ok(space.get(f"erasures/{receipt['id']}/"))["finishedAt"])
    return receipt["id"]


def fill_langgraph(space):
    graph = chain(echo, saver=MemoryUISaver(space.id))
    say(graph, "I live in Turin.", "Book a table.", where=config("trip", "gia"))
    [data] = space.items("sessions/", participants="gia")
    space.at(f"sessions/{data['id']}/").rewrite(0, "I live in Milan.")
    store = MemoryUIStore(space.id)
    store.put(("users", "gia"), "profile", {"text": "Likes window seats", "visits": 1})
    store.put(("users", "gia"), "profile", {"text": "Likes window seats", "visits": 2})
    store.put(("users", "gia"), "old", {"text": "Has a voucher"})
    store.delete(("users", "gia"), "old")
    store.put(("faq",), "hours", {"text": "Open until nine"})
    ok(memory_with(space, "until nine").patch(body={"content": "Open until ten"}))
    return {"thread": held(graph, config("trip", "gia")), "item": store.get(("users", "gia"), "profile").value}


def fill_protocols(api, space):
    """Returns the MemMachine project's space, and the reads that the three clients make."""
    mem0 = Mem0(space)
    mem0.add("I keep bees.", user_id="mo", metadata={"from": "chat"})
    mem0.add("I live in Cork.", user_id="mo", agent_id="planner", run_id="r1", infer=True)
    dynamiq = Dynamiq(api, "Agents", "dee", "s1")
    for question in ("First question", "Second question", "Third question"):
        dynamiq.turn(question, limit=2)
    machine = MemMachine(api, "shop")
    ok(machine.post("projects", description="A shop", config={"embedder": "mine"}), 201)
    machine.add("I live in Ghent.", "Do you ship there?", user_id="max", session_id="s1")
    machine.switch(short_term_memory_enabled=False)
    [data] = [each for each in api.items() if each["name"] == "acme/shop"]
    return api.at(f"{data['memorySpaceId']}/"), [
        ("POST", space.path + "v3/memories/", {"filters": {"user_id": "mo"}}),
        ("GET", dynamiq.api.path + "items?user_id=dee&session_id=s1&sort=created_at", None),
        ("POST", machine.api.path + "projects/list", {}),
        ("POST", machine.api.path + "projects/get", machine.names),
        ("POST", machine.api.path + "memory/episodic/config/get", machine.names),
        ("POST", machine.api.path + "memories/list", {**machine.names, "type": "episodic"}),
        ("POST", machine.api.path + "memories/list", {**machine.names, "type": "semantic"}),
    ]


def fill_paused(space):
    """Its correction is not extracted, so the memory stays stale."""
    session = told(space, "pat", "I live in Bern.")
    ok(space.patch(body={"longTermMemory": False}))
    session.rewrite(0, "I live in Basel.")


def fill_expiring(space):
    """Its deletions fall due within a minute of the backup, so they are overdue at every restore."""
    session = space.new_session("pat", lifecycleStrategies=[rule(ttl=60)])
    session.say("This was to be deleted.")
    MemoryUIStore(space.id).put(("cache",), "quote", {"text": "Valid for a minute"}, ttl=1)
    return session.id


def reads_of(space):
    """The paths of all that the REST API shows of a space."""
    yield space.path
    yield space.path + "sessions/"
    for session in space.items("sessions/"):
        events = f"sessions/{session['id']}/events/"
        yield space.path + events
        for sequence in range(max((each["sequenceId"] for each in space.items(events)), default=-1) + 1):
            if len(space.items(f"{events}{sequence}/revisions/")) > 1:
                yield f"{space.path}{events}{sequence}/revisions/"
    yield space.path + "memories/"
    for memory in space.items("memories/"):
        yield f"{space.path}memories/{memory['id']}/revisions/"


def main(target):
    with scratch_folder() as folder, Server(folder / "data") as server:
        server.add_cast()
        server.start()
        api = server.api()
        memoryui_client.configure(endpoint=server.url + "/api/v2", token=api.key)
        plain = {"defaultLifecycleStrategies": [], "embedder": "none"}
        support = api.new_space(name="Support", **plain)
        agents = api.new_space(name="Agents", **plain)
        paused = api.new_space(name="Paused", restricted=True, llmApiKey="a-stored-key", defaultLifecycleStrategies=[])
        expiring = api.new_space(name="Expiring", **plain)

        fill_memories(support)
        sessions = fill_trash(server, support)
        receipt = fill_privacy(server, support, folder)
        langgraph = fill_langgraph(agents)
        shop, reads = fill_protocols(api, agents)
        fill_paused(paused)
        for space in (support, agents, shop, paused):
            settle(space)
            reads += [("GET", path, None) for path in reads_of(space)]
        reads.append(("GET", f"{support.path}erasures/{receipt}/", None))
        root = Api(api.key, "", api.http)
        answers = [
            {"method": method, "path": path, "body": body, "reply": ok(root.send(method, path, body))}
            for method, path, body in reads
        ]
        sessions["overdue"] = fill_expiring(expiring)
        server.run("backup", target / "backup.zip")

    spaces = {"support": support.id, "agents": agents.id, "paused": paused.id, "expiring": expiring.id}
    facts = {"keys": server.keys, "spaces": spaces, "sessions": sessions, "langgraph": langgraph}
    (target / "facts.json").write_text(json.dumps(facts, indent=2) + "\n")
    (target / "answers.jsonl").write_text("".join(json.dumps(each) + "\n" for each in answers))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
