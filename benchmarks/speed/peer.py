"""Runs `memmachine-server` on loopback for comparison, with its own database in our PostgreSQL."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psycopg

from benchmarks.speed import corpus
from benchmarks.speed.timing import HttpClient
from tests.support.environments import python_of
from tests.support.server import eventually, free_port

_OFFLINE = {"FASTMCP_CHECK_FOR_UPDATES": "off", "HF_HUB_OFFLINE": "1", "AWS_EC2_METADATA_DISABLED": "true"}
_OFFLINE |= {"HTTP_PROXY": "http://127.0.0.1:9", "HTTPS_PROXY": "http://127.0.0.1:9", "NO_PROXY": "127.0.0.1"}


def _configuration(folder: Path, port: int, embedder_url: str) -> dict[str, Any]:
    def resource(provider: str, **config: Any) -> dict[str, Any]:
        return {"provider": provider, "config": config}

    endpoint = {"base_url": embedder_url, "api_key": "none", "model": "words"}
    vectors = {"path": str(folder / "vectors.db"), "index_directory": str(folder), "vector_search_engine": "usearch"}
    stores = {"embedder": "words", "reranker": "fusion", "vector_store": "vectors", "segment_store": "sql"}
    return {
        "server": {"host": "127.0.0.1", "port": port},
        "logging": {"level": "error", "path": str(folder / "log")},
        "episode_store": {"database": "sql"},
        "session_manager": {"database": "sql", "instance_cache_size": 100},
        "episodic_memory": {
            "long_term_memory": {"backend": "event", **stores},
            "short_term_memory": {"llm_model": "chat", "message_capacity": 64_000},
        },
        "retrieval_agent": {"llm_model": "chat", "reranker": "fusion"},
        "semantic_memory": {"enabled": False, "llm_model": "chat", "embedding_model": "words"}
        | {"config_database": "sql", "database": "sql"},
        "resources": {
            "databases": {
                "sql": resource("postgres", host="", port=5432, user="postgres", password="none", db_name="peer"),
                "vectors": resource("sqlite_vector_store", **vectors),
            },
            "embedders": {"words": resource("openai", **endpoint, dimensions=corpus.DIMENSIONS)},
            "language_models": {"chat": resource("openai-chat-completions", **endpoint)},
            "rerankers": {
                "fusion": resource("rrf-hybrid", reranker_ids=["same", "words"]),
                "same": resource("identity"),
                "words": resource("bm25", tokenizer="simple"),
            },
        },
    }


@contextmanager
def running(folder: Path, socket_folder: Path, embedder_url: str) -> Iterator[HttpClient]:
    """Starts MemMachine with its embedded vector store, and yields a client for its API."""
    python = python_of("memmachine-server", Path(__file__).with_name("memmachine-server.txt"), "3.12")
    with psycopg.connect(host=str(socket_folder), user="postgres", autocommit=True) as connection:
        connection.execute("CREATE DATABASE peer")
    port = free_port()
    settings = folder / "peer.yaml"
    settings.write_text(json.dumps(_configuration(folder, port, embedder_url)))
    environment = {"PATH": os.defpath, "HOME": str(folder), "PGHOST": str(socket_folder), **_OFFLINE}
    with (
        (folder / "peer.log").open("w+") as log,
        subprocess.Popen(
            [python.with_name("memmachine-server")],
            env={**environment, "MEMORY_CONFIG": str(settings)},
            cwd=folder,
            stdout=log,
            stderr=log,
        ) as process,
    ):

        def connected() -> HttpClient | None:
            assert process.poll() is None, (folder / "peer.log").read_text()
            with suppress(ConnectionError):
                return HttpClient(port, "/api/v2/")
            return None

        try:
            yield eventually(connected, 180)
        except RuntimeError:
            print((folder / "peer.log").read_text()[-3000:])
            raise
        finally:
            process.kill()
