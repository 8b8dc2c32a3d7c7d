import io
import json
import zipfile

import pytest

from connectors.imports.files.importer import import_file
from connectors.imports.report import Report
from spaces.models import Space


@pytest.fixture
def load(cast, space):
    """Imports bytes, text, or a list of records as JSONL."""

    def run(content, **options):
        if isinstance(content, list):
            content = "\n".join(map(json.dumps, content))
        file, report = io.BytesIO(content if isinstance(content, bytes) else content.encode()), Report()
        import_file(cast.caller(cast.editor), lambda: Space.objects.get(id=space.id), file, report, **options)
        return report

    return run


@pytest.fixture
def sessions(space):
    """The space's sessions, oldest first."""
    return lambda: [space.at(f"sessions/{each['id']}/", each) for each in space.items("sessions/")[::-1]]


def chat(*texts):
    return {"messages": [{"role": ("user", "assistant")[n % 2], "content": text} for n, text in enumerate(texts)]}


def node(parent, role, text=None, *, at=None, content=None, **more):
    content = content or {"content_type": "text", "parts": [text]}
    return {"parent": parent, "message": {"author": {"role": role}, "content": content, "create_time": at, **more}}


def chatgpt(*texts, **more):
    mapping = {f"n{n}": node(f"n{n - 1}", ("user", "assistant")[n % 2], text) for n, text in enumerate(texts)}
    return {"mapping": mapping, **more}


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content if isinstance(content, str | bytes) else json.dumps(content))
    return file.getvalue()
