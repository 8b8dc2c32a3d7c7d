"""Reads the review inbox and presses its buttons, as a person does."""

import re


def waiting(person, space):
    """The tokens of the agents' writes that wait for review."""
    return re.findall(r'value="accept ([^"]+)"', person.get(f"{space.page}review/?kind=conflicting").text)


def settle(person, space, action):
    [token] = waiting(person, space)
    return person.post(f"{space.page}review/decide/?kind=conflicting", {"one": f"{action} {token}"}, follow=True)
