"""Other people's clients, each in an environment of its own because their pins clash. Run this to install them."""

import fcntl
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import playwright
from uv import find_uv_bin

from tests.support.certificates import self_signed

LOCKS = Path(__file__).resolve().parents[1] / "connectors" / "protocols" / "clients" / "environments"
# The AI SDK needs Node 22, which is newer than many distributions have. Playwright comes with one.
NODE = Path(playwright.__file__).parent / "driver" / "node"
_QUIET = {
    "MEM0_TELEMETRY": "False",
    "LITELLM_LOCAL_MODEL_COST_MAP": "True",
    "OPENAI_AGENTS_DISABLE_TRACING": "1",
    "LANGSMITH_TRACING": "false",
    "HF_HUB_OFFLINE": "1",
    # Whatever a client tries beyond loopback goes to a closed port.
    **dict.fromkeys(("HTTP_PROXY", "HTTPS_PROXY", "DYNAMIQ_URL", "DYNAMIQ_API_HOST"), "http://127.0.0.1:9"),
    "NO_PROXY": "127.0.0.1",
}
_INTERPRETER = """
import ast, contextlib, io, json, os, sys, traceback
replies, names = os.fdopen(os.dup(1), "w"), {}
os.dup2(2, 1)
for line in sys.stdin:
    body, printed = ast.parse(json.loads(line)).body, io.StringIO()
    last = ast.Expression(body.pop().value) if isinstance(body[-1], ast.Expr) else None
    try:
        with contextlib.redirect_stdout(printed):
            exec(compile(ast.Module(body, []), "test", "exec"), names)
            value = last and eval(compile(last, "test", "eval"), names)
        reply = {"value": printed.getvalue().strip() if value is None else value}
    except Exception:
        reply = {"error": traceback.format_exc()}
    plain = lambda each: each.model_dump(mode="json") if hasattr(each, "model_dump") else str(each)
    print(json.dumps(reply, default=plain), file=replies, flush=True)
"""


def _installed(name, lock, install):
    """Returns an environment's folder, after calling `install` with it unless it already matches the lock file.

    One process installs, and any other that needs the environment waits for it.
    """
    folder = Path(sys.prefix) / "clients" / name
    folder.parent.mkdir(exist_ok=True)
    stamp = folder / "installed"
    with (folder.parent / f"{name}.installing").open("a") as turn:
        fcntl.flock(turn, fcntl.LOCK_EX)
        if not stamp.exists() or stamp.read_text() != lock.read_text():
            install(folder)
            stamp.write_text(lock.read_text())
    return folder


def python_of(name, lock=None, version=None):
    lock = lock or LOCKS / f"{name}.txt"

    def install(folder):
        uv = [find_uv_bin(), "--quiet"]
        subprocess.run(
            [*uv, "venv", "--clear", "--no-python-downloads", "--python", version or sys.executable, folder], check=True
        )
        subprocess.run([*uv, "pip", "install", "--python", folder, "--no-deps", "-r", lock], check=True)

    return _installed(name, lock, install) / "bin" / "python"


def node_project(name):
    """Returns a folder in which the packages of a `package-lock.json` are installed."""
    lock = LOCKS / name / "package-lock.json"

    def install(folder):
        shutil.copytree(lock.parent, folder, dirs_exist_ok=True)
        options = ["--ignore-scripts", "--no-audit", "--no-fund", "--no-update-notifier", "--loglevel=error"]
        subprocess.run(["npm", "ci", *options], cwd=folder, stdout=subprocess.DEVNULL, check=True)

    return _installed(name, lock, install)


class RemoteError(Exception):
    pass


class Interpreter:
    """Call it with code. It returns the last expression's value as JSON, or else what the code printed."""

    def __init__(self, python, **environment):
        self.home = tempfile.TemporaryDirectory()
        home = self.home.name
        # The clients speak plain HTTP, yet each new one reads every trusted certificate, which takes 0.1 s.
        certificate = self_signed(Path(home) / "trusted.pem", "localhost")
        own = {"PATH": os.defpath, "HOME": home, "MEM0_DIR": home, "SSL_CERT_FILE": str(certificate)}
        self.process = subprocess.Popen(
            [python, "-c", _INTERPRETER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=home,
            env={**own, **_QUIET, **environment},
        )

    def __call__(self, code):
        print(json.dumps(code), file=self.process.stdin, flush=True)
        reply = json.loads(self.process.stdout.readline())
        if "error" in reply:
            raise RemoteError(reply["error"])
        return reply["value"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()
        self.home.cleanup()


if __name__ == "__main__":
    for each in sorted(LOCKS.glob("*.txt")):
        python_of(each.stem)
    for each in sorted(LOCKS.glob("*/package-lock.json")):
        node_project(each.parent.name)
