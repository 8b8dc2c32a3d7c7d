"""Tests that the short cuts in rendering give what Django and the Markdown parser give."""

import random
from datetime import UTC, datetime
from uuid import uuid4

import pytest
from django.template import Context, Engine, engines
from django.urls import NoReverseMatch
from django.utils import dateformat, timezone

from memoryui.lib import markdown
from memoryui.lib.stencil import Stencil, blank
from memoryui.templatetags.ui import clock

DJANGO = Engine(builtins=["django.contrib.humanize.templatetags.humanize", "django.templatetags.static"])
VALUES = {"id": uuid4(), "other": uuid4(), "text": "<e\u0301> long", "number": -1234567, "nothing": None}


@pytest.mark.parametrize(
    "source",
    [
        "{% url 'home' %} {% url 'event' id other 0 %} {% url 'event' other id 12 %} {% url 'event' id other '3' %}",
        "{% url 'session' space_id=id session_id=other %} {% url 'space' id as found %}[{{ found }}]",
        "{% url 'event' id other number as found %}[{{ found }}] {% url 'space' nothing as found %}[{{ found }}]",
        "{% static 'favicon.svg' %} {% static 'favicon.svg' as found %}[{{ found }}]",
        "{{ text|truncatechars:8 }} {{ text|truncatechars:7 }} {{ text|safe|truncatechars:9 }}",
        "{{ number|truncatechars:3 }} {{ nothing|truncatechars:9 }} {{ text|truncatechars:'x' }}",
        "{{ number|intcomma }} {{ 999|intcomma }} {{ 1234.5|intcomma }} {{ nothing|intcomma }} {{ '1000'|intcomma }}",
    ],
)
def test_tags_and_filters_give_what_djangos_do(source):
    assert engines["django"].from_string(source).render(VALUES) == DJANGO.from_string(source).render(Context(VALUES))


def test_a_link_to_no_route_is_an_error():
    with pytest.raises(NoReverseMatch):
        engines["django"].from_string("{% url 'session' id %}").render(VALUES)


@pytest.mark.parametrize("zone", ["UTC", "Europe/Lisbon", "America/Sao_Paulo", "Asia/Kathmandu"])
@pytest.mark.parametrize("instant", [datetime(2020, 7, 1, 0, 5, 9, 7, UTC), datetime(999, 12, 31, 23, tzinfo=UTC)])
def test_a_time_is_written_in_the_readers_zone(zone, instant):
    with timezone.override(zone):
        expected = dateformat.format(timezone.localtime(instant), 'j M Y, H:i:s T">j M Y, H:i<')
        assert f'data-exact="{expected}' in clock(instant)


def test_plain_text_comes_out_as_the_parser_would_give_it():
    pieces = [
        *"\\`*_~[]<>&\"'!#|-+=:.()1²é \t\r\n\x00\x0b\x85\xa0\u2028",
        "\n\n",
        "&amp;",
        "http://a.b",
        *["word"] * 25,
    ]
    generator = random.Random(0)
    for _ in range(3000):
        text = "".join(generator.choices(pieces, k=generator.randint(0, 7)))
        assert markdown.render(text) == markdown.render_with_parser(text), repr(text)


def test_a_stencil_escapes_its_values_and_does_not_take_them_for_blanks():
    stencil = Stencil(f"<p>{blank('one')} {blank('two')} {blank('one')}</p>")
    assert stencil.fill(one="<blank:two>", two="2") == "<p>&lt;blank:two&gt; 2 &lt;blank:two&gt;</p>"
