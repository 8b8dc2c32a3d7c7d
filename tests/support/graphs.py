"""Small real graphs."""

import operator
from typing import Annotated, TypedDict

from langchain_core.messages import AIMessage
from langgraph.channels.delta import DeltaChannel
from langgraph.graph import START, StateGraph
from langgraph.graph.message import _messages_delta_reducer, add_messages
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


def chain(*nodes, state=Chat, saver=None, store=None):
    graph, last = StateGraph(state), START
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
