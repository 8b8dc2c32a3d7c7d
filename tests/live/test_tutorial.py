"""Runs the code blocks of docs/tutorial.md against a real server, and compares what they print with the page."""

import os
import re
import subprocess
import sys

from tests.support.fake_llm import completion
from tests.support.server import REPOSITORY

PAGE = REPOSITORY / "docs/tutorial.md"
# The page gives the worker "a second or two" after the correction.
WAIT_FOR_THE_WORKER = """
until curl -s $MEMORYUI_ENDPOINT/memory/$SPACE_ID/status/ -H "Authorization: Bearer $MEMORYUI_API_KEY" |
    grep -q '"pendingExtractions": *0'; do sleep 0.1; done
"""


def test_the_tutorial_leads_from_a_wrong_answer_to_a_right_one(live, llm, tmp_path):
    page = PAGE.read_text().replace("http://127.0.0.1:8000", live.url).replace("you@example.com", "owner@example.com")
    start, set_up, ask, correct, ask_again = re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    agent, own_model = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert start == "make run\n"  # The fixture has done that.

    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / "agent.py").write_text(agent)
    (tmp_path / "with_model.py").write_text(agent.replace("answer = stand_in(prompt)\n", own_model))
    ask_the_model = '.venv/bin/python with_model.py "Which shop is nearest?"\n# Try our shop in Genoa.\n'
    llm.default = completion("Try our shop in Genoa.")
    script = "".join([set_up, ask, correct, WAIT_FOR_THE_WORKER, ask_again, ask_the_model])
    # pip puts the server's wheel into a folder of its own, and asks no index.
    installed = tmp_path / "installed"
    environment = {
        **live.environment,
        "PIP_TARGET": str(installed),
        "PIP_NO_DEPS": "1",
        "PIP_NO_INDEX": "1",
        "PYTHONPATH": os.pathsep.join([str(installed), str(REPOSITORY)]),
        "OPENAI_BASE_URL": llm.url,
        "OPENAI_API_KEY": "none",
    }

    result = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120
    )

    assert result.returncode == 0, result.stderr
    assert result.stdout.splitlines() == re.findall(r"^# (.*)", script, re.MULTILINE)
    assert (installed / "memoryui_client").is_dir()
    instructions = llm.calls[0].json["messages"][0]["content"]
    assert "Genoa" in instructions
    assert "Geneva" not in instructions
