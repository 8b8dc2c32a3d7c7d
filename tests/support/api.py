"""The REST API as a test speaks it: in this process, or over HTTP to a live server."""

import json

import httpx
from django.test import Client

ROOT = "/api/v2/memory/"
AGENT = {"type": "agent"}


class Api:
    """A path under the API and a key. `new_space` and `new_session` return one that is further down."""

    def __init__(self, key, path=ROOT, http=None, data=None):
        self.key = key
        self.path = path
        self.http = http
        self.data = data
        self.local = None if http else Client()

    @classmethod
    def over_http(cls, url, key):
        return cls(key, http=httpx.Client(base_url=url, timeout=60, trust_env=False, verify=False))

    @property
    def id(self):
        return self.path.split("/")[-2]

    @property
    def page(self):
        """The same thing in the dashboard."""
        return self.path.replace(ROOT, "/spaces/")

    def with_key(self, key):
        return Api(key, self.path, self.http, self.data)

    def at(self, path, data=None):
        return Api(self.key, self.path + path, self.http, data)

    def send(self, method, path="", body=None, *, raw=None, headers=None, **query):
        content = raw if raw is not None else "" if body is None else json.dumps(body)
        headers = {"Authorization": f"Bearer {self.key}", **(headers or {})}
        url = self.path + path + (f"?{httpx.QueryParams(query)}" if query else "")
        if self.http:
            return self.http.request(method, url, content=content, headers=headers)
        return self.local.generic(method, url, content, content_type="application/json", headers=headers)

    def get(self, path="", **options):
        return self.send("GET", path, **options)

    def post(self, path="", body=None, **options):
        return self.send("POST", path, body, **options)

    def patch(self, path="", body=None, **options):
        return self.send("PATCH", path, body, **options)

    def delete(self, path="", **options):
        return self.send("DELETE", path, **options)

    def items(self, path="", **query):
        return ok(self.get(path, **query))["items"]

    def new_space(self, **fields):
        data = ok(self.post("new/", fields), 201)
        return self.at(f"{data['memorySpaceId']}/", data)

    def new_session(self, participant="pat", **fields):
        data = ok(self.post("sessions/", {"participants": [participant], **fields}), 201)
        return self.at(f"sessions/{data['id']}/", data)

    def append(self, body, **fields):
        return ok(self.post("events/", {"body": body, "emitter": AGENT, **fields}), 201)

    def say(self, text, **fields):
        emitter = {"type": "user", "id": self.data["participants"][0]}
        return self.append({"role": "user", "content": text}, emitter=emitter, **fields)

    def fill(self, count):
        for start in range(0, count, 200):
            numbers = range(start, min(start + 200, count))
            events = [{"body": {"content": f"line {number}."}, "emitter": AGENT} for number in numbers]
            ok(self.post("events/batch/", {"events": events}), 201)

    def rewrite(self, sequence, text, role="user", **fields):
        return ok(self.patch(f"events/{sequence}/", {"body": {"role": role, "content": text}, **fields}))

    def fork(self, sequence, **fields):
        data = ok(self.post("fork/", {"sequenceId": sequence, **fields}), 201)
        return Api(self.key, self.path.replace(self.id, data["id"]), self.http, data)

    def known(self, state="active", **query):
        """The contents of a space's memories in one state."""
        return sorted(each["content"] for each in self.items("memories/", state=state, limit=1000, **query))

    def use_llm(self, llm):
        ok(self.patch(body={"llmModelName": "tiny", "llmBaseUrl": llm.url}))

    def is_idle(self):
        status = ok(self.get("status/"))
        return status["pendingExtractions"] == 0 and (status["pendingEmbeddings"] == 0 or "embedderError" in status)

    def texts(self, **query):
        return [event["body"].get("content") for event in self.items("events/", **query)]


def ok(response, status=200):
    assert response.status_code == status, response.content[:1000]
    return response.json() if response.content else None


def rule(kind="soft_delete", opts=None, **trigger):
    return {"type": kind, "trigger": trigger, **({"opts": opts} if opts else {})}


def tool_call(call_id, name="lookup", arguments='{"q": 1}'):
    call = {"id": call_id, "type": "function", "function": {"name": name, "arguments": arguments}}
    return {"role": "assistant", "content": None, "tool_calls": [call]}


def tool_result(call_id, content):
    return {"role": "tool", "tool_call_id": call_id, "content": content}
