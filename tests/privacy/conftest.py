import pytest

from privacy.services import erasure
from tests.connectors.imports.conftest import load, sessions  # noqa: F401
from tests.memories.conftest import extract, model, work  # noqa: F401
from tests.support.api import ok


@pytest.fixture
def erase(space):
    def run(participant):
        receipt = ok(space.post("erase/", {"participant": participant}), 202)
        erasure.carry_out_erasures()
        return ok(space.get(f"erasures/{receipt['id']}/"))

    return run


@pytest.fixture
def redact(space):
    return lambda text, scope="space", **where: ok(space.post("redact/", {"text": text, "scope": scope, **where}))


def dialogue(*turns):
    said = [{"speaker": speaker, "dia_id": f"D1:{n}", "text": text} for n, (speaker, text) in enumerate(turns)]
    return {"sample_id": "d1", "conversation": {"speaker_a": "Ana", "speaker_b": "Ben", "session_1": said}}
