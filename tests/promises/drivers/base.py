"""The interface that each protocol implements to run under the promise suite."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

# What the assistant says after each text, where a protocol keeps conversations.
ANSWER = "Noted."
# A search that matches every text of the suite.
QUERY = "live work allergic love"


@dataclass(frozen=True)
class NotOffered:
    """Stands in for a method of a driver whose protocol has no such operation."""

    reason: str


class Driver(ABC):
    """One way into a space, used through its real client.

    No other protocol redacts, erases, exports or imports, so `Team` does those for every driver.
    """

    # For a client with an environment of its own: the name of its lock file, and the code to run first.
    environment = None
    prelude = None
    # False if what it writes are memories alone.
    keeps_messages = True

    def __init__(self, team, run):
        """`run` evaluates code in the client's environment, if it has one."""
        self.team = team
        self.run = run

    @abstractmethod
    def connect(self, space):
        """Point the client at a space."""

    @abstractmethod
    def write(self, person, text, meanwhile):
        """Take one turn, in which the person says the text.

        Call `meanwhile` after the client has read what it needs for the turn, and before it writes.
        """

    @abstractmethod
    def read(self, person):
        """Return all the texts that the client is given about the person, by each of its ways to read."""

    @abstractmethod
    def correct(self, person, old, new):
        """Replace one text through the protocol itself. May be `NotOffered`."""

    @abstractmethod
    def delete(self, person, text):
        """Delete one text through the protocol itself. May be `NotOffered`."""
