"""Sends a vector to PostgreSQL in pgvector's binary format, which costs both sides far less than its text."""

import struct
from dataclasses import dataclass

import psycopg
from psycopg.adapt import Dumper
from psycopg.pq import Format

from recall.models import vector_literal


@dataclass(frozen=True)
class PackedVector:
    """The value of a `%s::halfvec` parameter. A statement that binds its values in the client gets it as text."""

    numbers: list[float]


class _HalfVectorDumper(Dumper):
    """It names no type, because an extension's types have other ids in each database. The statement's cast does."""

    format = Format.BINARY

    def dump(self, vector: PackedVector) -> bytes:
        length = len(vector.numbers)
        return struct.pack(f">HH{length}e", length, 0, *vector.numbers)


class _LiteralDumper(Dumper):
    def dump(self, vector: PackedVector) -> bytes:
        return vector_literal(vector.numbers).encode()


psycopg.adapters.register_dumper(PackedVector, _LiteralDumper)
psycopg.adapters.register_dumper(PackedVector, _HalfVectorDumper)  # The last is the one that `%s` prefers.
