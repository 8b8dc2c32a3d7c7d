from langchain_core.messages import AIMessage, HumanMessage, RemoveMessage

from memoryui_client.langgraph import MemoryUISaver
from tests.promises.drivers.base import ANSWER, Driver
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
