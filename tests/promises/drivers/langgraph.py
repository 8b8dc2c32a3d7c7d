"""Runs the promise suite through LangGraph's saver and store."""

from langchain_core.messages import AIMessage, HumanMessage, RemoveMessage

from memoryui_client.langgraph import MemoryUISaver, MemoryUIStore
from tests.promises.drivers.base import ANSWER, QUERY, Driver
from tests.support.graphs import chain, config, held, say


def thread_of(person):
    return config(f"thread-{person}", person)


class LangGraphThread(Driver):
    """A graph with our saver, and a thread for each person."""

    def connect(self, space):
        self.graph = chain(self.answer, saver=MemoryUISaver(space.id))

    def answer(self, state):
        self.meanwhile()
        return {"messages": [AIMessage(ANSWER)]}

    def write(self, person, text, meanwhile):
        self.meanwhile = meanwhile
        say(self.graph, text, where=thread_of(person), durability="sync")

    def read(self, person):
        return held(self.graph, thread_of(person))

    def correct(self, person, old, new):
        self.graph.update_state(thread_of(person), {"messages": [HumanMessage(new, id=self._id_of(person, old))]})

    def delete(self, person, text):
        self.graph.update_state(thread_of(person), {"messages": [RemoveMessage(self._id_of(person, text))]})

    def _id_of(self, person, text):
        messages = self.graph.get_state(thread_of(person)).values["messages"]
        return next(each.id for each in messages if each.content == text)


class LangGraphStore(Driver):
    """A graph with our store. In each turn it adds an item, and writes the others back with a counter raised."""

    keeps_messages = False

    def connect(self, space):
        self.store = MemoryUIStore(space.id)

    def write(self, person, text, meanwhile):
        namespace = ("users", person)

        def remember(state, *, store):
            items = store.search(namespace)
            meanwhile()
            for item in items:
                store.put(namespace, item.key, {**item.value, "turns": item.value["turns"] + 1})
            number = max((int(item.key) for item in items), default=0) + 1
            store.put(namespace, str(number), {"text": text, "turns": 0})

        chain(remember, store=self.store).invoke({"messages": []}, thread_of(person))

    def read(self, person):
        namespace = ("users", person)
        return [item.value["text"] for item in self.store.search(namespace) + self.store.search(namespace, query=QUERY)]

    def correct(self, person, old, new):
        item = self._find(person, old)
        self.store.put(item.namespace, item.key, {**item.value, "text": new})

    def delete(self, person, text):
        item = self._find(person, text)
        self.store.delete(item.namespace, item.key)

    def _find(self, person, text):
        [item] = self.store.search(("users", person), filter={"text": text})
        return item
