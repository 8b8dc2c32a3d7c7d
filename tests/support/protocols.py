"""Sends the requests that the clients of mem0, MemMachine and Dynamiq would send."""

from itertools import count

from tests.support.api import Api, ok


def first_session(space, participant="pat"):
    [data] = space.items("sessions/", participants=participant)
    return space.at(f"sessions/{data['id']}/", data)


class Mem0:
    def __init__(self, space):
        self.api = space

    def add(self, *texts, infer=False, **options):
        messages = [each if isinstance(each, dict) else {"role": "user", "content": each} for each in texts]
        return ok(self.api.post("v3/memories/add/", {"messages": messages, "infer": infer, **options}))

    def keep(self, text, **options):
        return self.add(text, **options)["results"][0]["id"]

    def listing(self, filters, **options):
        return self.api.post("v3/memories/", {"filters": filters, **options}, page_size=200)

    def texts(self, filters=None, **ids):
        return sorted(each["memory"] for each in ok(self.listing(filters or ids))["results"])

    def search(self, query, filters, **options):
        return ok(self.api.post("v3/memories/search/", {"query": query, "filters": filters, **options}))["results"]

    def delete_all(self, **query):
        return self.api.delete("v1/memories/", **query)


class MemMachine:
    def __init__(self, api, project):
        self.api = Api(api.key, "/memmachine/api/v2/", api.http)
        self.names = {"org_id": "acme", "project_id": project}

    def post(self, route, **body):
        return self.api.post(route, {**self.names, **body})

    def add(self, *texts, types=(), fields=None, **metadata):
        messages = [
            each
            if isinstance(each, dict)
            else {"content": each, "role": "user", "metadata": metadata, **(fields or {})}
            for each in texts
        ]
        return [each["uid"] for each in ok(self.post("memories", messages=messages, types=list(types)))["results"]]

    def episodes(self, filter="", **options):
        return ok(self.post("memories/list", filter=filter, type="episodic", **options))["content"]["episodic_memory"]

    def texts(self, filter="", **options):
        return [each["content"] for each in self.episodes(filter, **options)]

    def features(self, filter="", **options):
        return ok(self.post("memories/list", filter=filter, type="semantic", **options))["content"]["semantic_memory"]

    def search(self, query, **options):
        return ok(self.post("memories/search", query=query, **options))["content"]

    def half(self, name, query, **options):
        found = self.search(query, **options)["episodic_memory"][f"{name}_term_memory"]
        return [each["content"] for each in found["episodes"]]

    def switch(self, **switches):
        ok(self.post("memory/episodic/config", **switches), 204)


class Dynamiq:
    clock = count(1_800_000_000)

    def __init__(self, api, memory, user_id="pat", session_id="s"):
        self.api = Api(api.key, f"/dynamiq/v1/memories/{memory}/", api.http)
        self.memory = memory
        self.ids = {"user_id": user_id, "session_id": session_id}

    def of(self, user_id, session_id):
        return Dynamiq(self.api, self.memory, user_id, session_id)

    def post(self, role, text, metadata=None, **data):
        message = {"role": role, "content": [{"type": "text", "text": text}], **data}
        labels = {**self.ids, "timestamp": next(self.clock), **(metadata or {})}
        return ok(self.api.post("items", {**self.ids, "type": "message", "data": message, "metadata": labels}), 201)

    def items(self, page_size=300):
        return ok(self.api.get("items", **self.ids, page_size=page_size, sort="-created_at"))["data"][::-1]

    def read(self, limit=100):
        said = [(each["data"]["role"], each["data"]["content"]) for each in self.items(3 * limit)[-limit:]]
        return [(role, text if isinstance(text, str) else text[0]["text"].strip()) for role, text in said]

    def texts(self):
        return [text for _, text in self.read()]

    def clear(self):
        ok(self.api.delete("items", **self.ids), 204)

    def replace(self, messages, **metadata):
        self.clear()
        for sequence, (role, text) in enumerate(messages):
            self.post(role, text, {"sequence": sequence, **metadata})

    def turn(self, question, answer="fine", limit=100, meanwhile=lambda: None):
        history = self.read(limit)
        meanwhile()
        self.replace([*history, ("user", question), ("assistant", answer)])
