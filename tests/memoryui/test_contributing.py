"""CONTRIBUTING.md points only at files that exist."""

import re

from tests.support.server import REPOSITORY


def test_every_path_that_it_names_exists():
    text = (REPOSITORY / "CONTRIBUTING.md").read_text()
    named = set(re.findall(r"`([\w.]+/[\w./-]*)`", text))
    made_by_commands = {"htmlcov/index.html", ".venv/clients/"}
    inside_the_shell = {"runtime/"}
    missing = [path for path in named - made_by_commands - inside_the_shell if not (REPOSITORY / path).exists()]
    assert len(named) > 40
    assert missing == []
