"""The corpus's embedder as an OpenAI-compatible endpoint on loopback, in a process of its own."""

import json
import subprocess
import sys
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from benchmarks.speed import corpus
from tests.support.fake_llm import completion
from tests.support.server import free_port


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    wbufsize = -1

    def do_POST(self) -> None:
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if "messages" in request:  # MemMachine needs a chat model for its summaries.
            self._reply(completion("A summary.").body)
            return
        texts = [request["input"]] if isinstance(request["input"], str) else request["input"]
        as_base64 = request.get("encoding_format") == "base64"
        data = []
        for index, text in enumerate(texts):
            vector = corpus.embed(text)
            embedding = b64encode(vector).decode() if as_base64 else vector.tolist()
            data.append({"object": "embedding", "index": index, "embedding": embedding})
        usage = {"prompt_tokens": 1, "total_tokens": 1}
        self._reply({"object": "list", "model": request["model"], "data": data, "usage": usage})

    def _reply(self, data: object) -> None:
        body = json.dumps(data).encode()
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        pass


@contextmanager
def running(port: int | None = None) -> Iterator[dict[str, str]]:
    """Starts the embedder, and yields the settings of a space that uses it."""
    port = port or free_port()
    with subprocess.Popen([sys.executable, "-m", __spec__.name, str(port)], stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout
            process.stdout.readline()
            yield {"embedder": "url", "embedderModel": "words", "embedderBaseUrl": f"http://127.0.0.1:{port}/v1"}
        finally:
            process.kill()


if __name__ == "__main__":
    corpus.embed("")
    server = ThreadingHTTPServer(("127.0.0.1", int(sys.argv[1])), Handler)
    print(flush=True)
    server.serve_forever()
