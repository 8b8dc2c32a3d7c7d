"""Each store, laid out as a Dynamiq agent leaves it. Each yields its form's fields and a way to add a message."""

import json
import uuid
from contextlib import contextmanager
from decimal import Decimal
from urllib.parse import parse_qs, urlsplit

import psycopg
from django.conf import settings

from tests.support.loopback import Answer, Loopback
from tests.support.tls_proxy import tls_only_port

SECRET = "fictional-store-secret"
COLUMNS = {f"{name}_column": name for name in ("role", "content", "timestamp", "metadata")} | {
    "id_column": "message_id"
}


@contextmanager
def other_database(scratch):
    """A new database on the tests' own PostgreSQL, as a connection and as a form's fields."""
    folder = str(settings.DATA_FOLDER.socket_folder)
    name = f"store_{uuid.uuid4().hex}"
    with psycopg.connect(host=folder, user="postgres", autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
    with (
        psycopg.connect(host=folder, user="postgres", dbname=name, autocommit=True) as database,
        tls_only_port(folder, scratch) as port,
    ):
        yield database, {"host": "127.0.0.1", "port": port, "database": name, "user": "postgres", "tls": "require"}


@contextmanager
def postgresql(scratch):
    with other_database(scratch) as (database, fields):
        database.execute(
            'CREATE SCHEMA agents; CREATE TABLE agents."Odd ""name"" 100%" '
            "(message_id uuid PRIMARY KEY, role text, content text, metadata jsonb, timestamp float8)"
        )

        def add(key, role, content, at, metadata):
            row = (key, role, content, json.dumps(metadata), at)
            database.execute('INSERT INTO agents."Odd ""name"" 100%%" VALUES (%s, %s, %s, %s, %s)', row)

        yield {**fields, "schema": "agents", "table": 'Odd "name" 100%', **COLUMNS}, add


@contextmanager
def qdrant(_):
    """Qdrant's own local engine and models. It has no server, so this carries the one route to it."""
    from qdrant_client import QdrantClient, models

    engine = QdrantClient(":memory:")
    engine.create_collection("conversations", vectors_config=models.VectorParams(size=2, distance="Cosine"))

    class Bridge(Loopback):
        def answer(self, call):
            if call.headers.get("api-key") != SECRET:
                return Answer(b"Must provide an API key", 401)
            assert (call.method, call.path) == ("POST", "/collections/conversations/points/scroll")
            asked = models.ScrollRequest(**call.json)
            points, offset = engine.scroll(
                "conversations", limit=asked.limit, offset=asked.offset, with_payload=asked.with_payload
            )
            return Answer(
                {"result": models.ScrollResult(points=points, next_page_offset=offset).model_dump(mode="json")}
            )

    def add(key, role, content, at, metadata):
        payload = {"id": key, "content": content, "metadata": {**metadata, "role": role, "timestamp": at}}
        point = models.PointStruct(id=str(uuid.uuid5(uuid.NAMESPACE_DNS, key)), vector=[1, 0], payload=payload)
        engine.upsert("conversations", [point])

    with Bridge() as bridge:
        yield {"url": bridge.origin, "collection": "conversations"}, add


@contextmanager
def dynamodb(_):
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    url = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    aws = boto3.resource(
        "dynamodb", "eu-west-1", endpoint_url=url, aws_access_key_id="FICTIONAL", aws_secret_access_key=SECRET
    )
    table = aws.create_table(
        TableName=f"t{uuid.uuid4().hex}",
        KeySchema=[
            {"AttributeName": "message_id", "KeyType": "HASH"},
            {"AttributeName": "timestamp", "KeyType": "RANGE"},
        ],
        AttributeDefinitions=[
            {"AttributeName": "message_id", "AttributeType": "S"},
            {"AttributeName": "timestamp", "AttributeType": "N"},
        ],
        BillingMode="PAY_PER_REQUEST",
    )

    def add(key, role, content, at, metadata):
        keys = {"message_id": key, "timestamp": Decimal(str(at))}
        table.put_item(Item={**keys, "role": role, "content": content, "metadata": metadata | keys})

    yield {"url": url, "region": "eu-west-1", "access_key_id": "FICTIONAL", "table": table.name, **COLUMNS}, add
    server.stop()


@contextmanager
def pinecone(_):
    """Played from the data plane's reference, version 2025-04."""
    vectors = {}

    class Index(Loopback):
        def answer(self, call):
            url = urlsplit(call.path)
            query = parse_qs(url.query)
            if call.headers.get("api-key") != SECRET:
                return Answer(b"Unauthorized", 401)
            assert (call.method, query["namespace"], call.headers["x-pinecone-api-version"]) == (
                "GET",
                ["default"],
                "2025-04",
            )
            if url.path == "/vectors/fetch":
                return Answer(
                    {"vectors": {key: {"id": key, "values": [1.0], "metadata": vectors[key]} for key in query["ids"]}}
                )
            later = [key for key in sorted(vectors) if key > query.get("paginationToken", [""])[0]]
            page = later[: int(query["limit"][0])]
            return Answer(
                {
                    "vectors": [{"id": key} for key in page],
                    **({"pagination": {"next": page[-1]}} if later != page else {}),
                }
            )

    def add(key, role, content, at, metadata):
        vectors[key] = {**metadata, "role": role, "content": content, "timestamp": at}

    with Index() as index:
        yield {"url": index.origin, "namespace": "default"}, add


@contextmanager
def weaviate(_):
    """Played from the reference of GET /v1/objects."""
    objects = {}

    class Server(Loopback):
        def answer(self, call):
            url = urlsplit(call.path)
            query = parse_qs(url.query)
            if call.headers.get("authorization") != f"Bearer {SECRET}":
                return Answer({"code": 401, "message": "anonymous access not enabled"}, 401)
            assert (call.method, url.path, query["class"], query["tenant"]) == (
                "GET",
                "/v1/objects",
                ["Default"],
                ["acme"],
            )
            page = [key for key in sorted(objects) if key > query.get("after", [""])[0]][: int(query["limit"][0])]
            return Answer({"objects": [{"class": "Default", "id": key, "properties": objects[key]} for key in page]})

    def add(key, role, content, at, metadata):
        message = {"message_id": key, "message_role": role, "message_content": content, "message_timestamp": at}
        objects[str(uuid.uuid5(uuid.NAMESPACE_DNS, key))] = {
            **metadata,
            **message,
            "_original_id": key,
            "timestamp": at,
        }

    with Server() as server:
        yield {"url": server.origin, "collection": "default", "tenant": "acme"}, add
