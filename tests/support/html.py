"""Reading pages and sending their forms, without a browser."""

import re
from html import unescape
from html.parser import HTMLParser

FRAGMENT = {"HX-Request": "true", "HX-Request-Type": "partial"}


def text_of(response):
    return " ".join(unescape(re.sub(r"<[^>]*>", "", response.text)).split())


def shown_events(response):
    return [int(number) for number in re.findall(r'<article id="event-(\d+)"', response.text)]


class _Fields(HTMLParser):
    def __init__(self):
        super().__init__()
        self.values = {}
        self._textarea = None
        self._select = None

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        name = attributes.get("name")
        if tag == "input" and name and (attributes.get("type") not in ("checkbox", "radio") or "checked" in attributes):
            self.values[name] = attributes.get("value", "on" if "checked" in attributes else "")
        elif tag == "textarea":
            self._textarea = name
            self.values[name] = ""
        elif tag == "select":
            self._select = name
        elif tag == "option" and ("selected" in attributes or self._select not in self.values):
            self.values[self._select] = attributes["value"]

    def handle_endtag(self, tag):
        self._textarea = None

    def handle_data(self, data):
        if self._textarea:
            self.values[self._textarea] += data.removeprefix("\n").replace("\r\n", "\n").replace("\n", "\r\n")


def fields_of(response):
    """What a browser would send for the forms in a response."""
    parser = _Fields()
    parser.feed(response.text)
    return parser.values


def button_value(response, name):
    return re.search(rf'<button[^>]*\sname="{name}"\s+value="([^"]*)"', response.text)[1]
