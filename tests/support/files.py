"""Builds small files in the formats that can be imported."""

import io
import json
import zipfile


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


def dialogue(*turns):
    said = [{"speaker": speaker, "dia_id": f"D1:{n}", "text": text} for n, (speaker, text) in enumerate(turns)]
    return {"sample_id": "d1", "conversation": {"speaker_a": "Ana", "speaker_b": "Ben", "session_1": said}}
