"""Runs the promise suite through the MCP server."""

import asyncio

from mcp import Client

from memoryui_client import MemorySpace
from memoryui_client.mcp import build_server
from tests.promises.drivers.base import QUERY, Driver, NotOffered


class Mcp(Driver):
    """The official MCP client, with the server of `memoryui-mcp` in this process."""

    keeps_messages = False
    delete = NotOffered("No tool deletes.")

    def connect(self, space):
        self.server = build_server(MemorySpace.get(space.id))

    def write(self, person, text, meanwhile):
        meanwhile()
        self._call("remember", participant=person, content=text)

    def read(self, person):
        return [hit["text"] for hit in self._search(person)]

    def correct(self, person, old, new):
        [hit] = [each for each in self._search(person) if each["text"] == old]
        self._call("correct_memory", memory_id=hit["memory_id"], version=hit["version"], content=new, reason="Wrong")

    def _search(self, person):
        return self._call("search", query=QUERY, participant=person)["results"]

    def _call(self, tool, **arguments):
        async def call():
            async with Client(self.server) as client:
                return await client.call_tool(tool, arguments)

        result = asyncio.run(call())
        assert not result.is_error, result.content
        return result.structured_content
