"""Builds small LangGraph graphs for tests."""

import operator
import warnings
from itertools import count
from typing import Annotated, TypedDict
from uuid import uuid4

from langchain_core.language_models import GenericFakeChatModel
from langchain_core.messages import AIMessage
from langgraph.channels.delta import DeltaChannel
from langgraph.graph import START, StateGraph
from langgraph.graph.message import _messages_delta_reducer, add_messages
from langgraph.prebuilt import create_react_agent
from langgraph.types import interrupt


class Chat(TypedDict, total=False):
    messages: Annotated[list, add_messages]
    notes: dict


class DeltaChat(TypedDict, total=False):
    messages: Annotated[list, DeltaChannel(_messages_delta_reducer, snapshot_frequency=5)]
    heard: Annotated[list, DeltaChannel(lambda state, writes: [*state, *(each for w in writes for each in w)])]


class PlainChat(TypedDict):
    history: Annotated[list, operator.add]


def echo(state):
    return {"messages": [AIMessage(f"echo: {state['messages'][-1].content}")]}


def ask(state):
    return {"messages": [AIMessage(f"{state['messages'][-1].content}? {interrupt('Sure?')}")]}


def tool_agent(saver):
    """LangGraph's own agent, which sends its whole state along with each tool call."""

    class Model(GenericFakeChatModel):
        def bind_tools(self, *_, **__):
            return self

    def weather(city: str):
        """The weather in a city."""
        return f"Sunny in {city}. " * 30

    calls = (
        AIMessage("", tool_calls=[{"name": "weather", "args": {"city": "SF"}, "id": str(uuid4())}]) for _ in count()
    )
    with warnings.catch_warnings(action="ignore"):
        return create_react_agent(
            Model(messages=(m for call in calls for m in (call, "Sunny."))), [weather], checkpointer=saver
        )


def chain(*nodes, state=Chat, saver=None, store=None):
    graph = StateGraph(state)
    last = START
    for position, node in enumerate(nodes):
        name = getattr(node, "__name__", "").strip("<>") or f"inner{position}"
        graph.add_node(name, node).add_edge(last, name)
        last = name
    return graph.compile(saver, store=store)


def config(thread="trip", user="pat", **more):
    return {"configurable": {"thread_id": thread, **({"user_id": user} if user else {}), **more}}


def say(graph, *texts, where=None, **options):
    for text in texts:
        graph.invoke({"messages": [("user", text)]}, where or config(), **options)


def held(graph, where=None):
    """What the agent reads."""
    return [message.content for message in graph.get_state(where or config()).values.get("messages", [])]
