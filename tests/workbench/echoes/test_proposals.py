"""Tests what a correction proposes for another text, without the database."""

import copy
import json

import pytest

from sessions.messages import replacing
from sessions.models import Event
from tests.support import shapes
from workbench.echoes import passages, removals, values
from workbench.echoes.proposals import Proposer

SAME = object()


def propose(old, new, echo):
    found = removals.between(values.values_in(old), values.values_in(new))
    return values.rewrite(echo, Proposer(found).propose)


# Each correction is followed by texts that may repeat it, with what is proposed for them.
CASES = {
    ("I live in Tartu.", "I live in Tallinn."): [
        ("Tartu is lovely, and TARTU's tartu-based.", "Tallinn is lovely, and TALLINN's tallinn-based."),
        ("A tartuffe from Tartumaa, at mari@tartu.ee or tartu_office.", SAME),
        ("**Tartu** and _Tartu_ (Tartu)", "**Tallinn** and _Tallinn_ (Tallinn)"),
        ("我住在Tartu市", "我住在Tallinn市"),
        ('{ "Tartu":"Tartu",  "n": 1.50 }', '{ "Tartu":"Tallinn",  "n": 1.50 }'),
        ({"to": ["Tartu"], "tool_call_id": "Tartu"}, {"to": ["Tallinn"], "tool_call_id": "Tartu"}),
    ],
    ("I saw the cat, today", "I saw a cat today!"): [("I saw the cat, today", SAME)],
    ("He is in Oslo", "She was at Oslo"): [("He is in Oslo", SAME)],
    ("I like tea", "I like green tea"): [("You like tea", SAME)],
    ("My name is Ann", "My name is Anna"): [("Hello Ann, the annual plan", "Hello Anna, the annual plan")],
    ("Ask Don", "Ask Ben"): [("I don't know Don", "I don't know Ben")],
    ("From Zürich", "From Genève"): [("Zu\u0308rich, not Zurich", "Genève, not Zurich")],
    ("From Zu\u0308rich", "From Bern"): [(json.dumps({"c": "Zürich"}), '{"c": "Bern"}')],
    ("Я живу в Москве", "Я живу в Казани"): [("В МОСКВЕ снег, Москвежка", "В КАЗАНИ снег, Москвежка")],
    ("मैं दिल्ली में हूँ", "मैं मुंबई में हूँ"): [("दिल्ली और दिल्लीवाले", "मुंबई और दिल्लीवाले")],
    ("أسكن في دبي", "أسكن في عمان"): [("طقس دبي حار", "طقس عمان حار")],
    ("我住在北京。", "我住在南京。"): [("北京的天气，北方很冷，你在北边", "南京的天气，北方很冷，你在北边")],
    ("東京に住んでいます", "京都に住んでいます"): [("東京の天気は東から", "京都の天気は東から")],
    ("パリに行く", "ローマに行く"): [("パリのパリパリ", "ローマのパリパリ")],
    ("저는 서울에 살아요", "저는 부산에 살아요"): [("서울은 서울대학교", "부산은 서울대학교")],
    ("I fly tomorrow", "I am driving tomorrow"): [("As I said, I fly tomorrow.", "As I said, I am driving tomorrow.")],
    ("Order 48213", "Order 04831"): [('{"order": 48213, "page": 1}', '{"order": "04831", "page": 1}')],
    ("I have 3 cats", "I have 4 cats"): [
        ("Your 3 cats, 13 cats, 3.5 cats and 3 dogs.", "Your 4 cats, 13 cats, 3.5 cats and 3 dogs."),
        ("Three cats! Step 3. Wait 3 days.", "Four cats! Step 3. Wait 3 days."),
        ({"numCats": 3, "page": 3, "cats": 13}, {"numCats": 4, "page": 3, "cats": 13}),
        ('{"cats": 3, "limit": 3}', '{"cats": 4, "limit": 3}'),
    ],
    ("Book 2 nights", "Book 5 nights"): [("I booked 2 rooms for 2 nights", "I booked 2 rooms for 5 nights")],
    ("My budget is 1,200 euros", "My budget is 1,500 euros"): [
        ('{"max": 1200, "x": 1200.0, "y": 11200}', '{"max": 1500, "x": 1500.0, "y": 11200}'),
    ],
    ("It costs $50", "It costs $60"): [("Pay $50 for 50 pages", "Pay $60 for 50 pages")],
    ('{"price": 129, "ok": true}', '{"price": 149, "ok": true}'): [("It is €129, not 1290", "It is €149, not 1290")],
    ('{"seats": 3, "row": 7}', '{"seats": 2, "row": 7}'): [("3 seats at gate 3", "2 seats at gate 3")],
    ('{"refundable": true}', '{"refundable": false}'): [
        ({"refundable": True, "paid": True}, {"refundable": False, "paid": True}),
    ],
    ("Order LC-2041 on 2026-03-04", "Order LC-2014 on 2026-03-05"): [
        ("LC-2041, LC-20410, XX-2041, 2026-03-04", "LC-2014, LC-20410, XX-2041, 2026-03-05"),
    ],
    ("Due 2026-03-04", "Due 2026-03-05"): [({"at": "2026-03-04T09:00:00Z"}, {"at": "2026-03-05T09:00:00Z"})],
    ("I am Mari Tamm from Tartu", "I am Kati Kask from Narva"): [
        ("Hi Mari! Ms Tamm of Tartu, not Jaan Tamm", "Hi Kati! Ms Kask of Narva, not Jaan Tamm"),
    ],
    ("I moved to New York", "I moved to San Diego"): [
        ("A new flat in New York or New Delhi", "A new flat in San Diego or New Delhi"),
    ],
    ("I live in Paris", "I live in The Hague"): [("Off to Paris", "Off to The Hague")],
    ("We fly in May", "We fly in June"): [("You may go in May", "You may go in June")],
    ("I live in Tartu", "My home is Tallinn"): [("Rain in Tartu", "Rain in Tallinn")],
    ("Tartu is my home", "My home is Tallinn"): [("Rain in Tartu", "Rain in Tallinn")],
    ("I love jazz", "I hate jazz"): [("You love jazz. I love that!", "You hate jazz. I love that!")],
    ("I live in Tartu and work in Tartu", "I live in Elva and work in Tartu"): [
        ("You live in Tartu. You work in Tartu. Tartu!", "You live in Elva. You work in Tartu. Tartu!"),
    ],
    ("I live in Tartu", "I live in Elva, not Tartu"): [("You live in Tartu.", SAME)],
    ("I take vitamin D", "I take vitamin A"): [("Vitamin D, plan D, I'd say", "Vitamin A, plan D, I'd say")],
    ("ฉันอยู่กรุงเทพ", "ฉันอยู่เชียงใหม่"): [("อากาศที่กรุงเทพร้อน", "อากาศที่เชียงใหม่ร้อน")],
    ("Fly from Oslo to Rome", "Fly from Rome to Oslo"): [("You fly from Oslo to Rome", "You fly from Rome to Oslo")],
    ("I am allergic to nuts and shellfish.", "I am allergic to nuts."): [
        ("No nuts or shellfish, then.", "No nuts, then."),
        ("Shellfish and nuts are out.", "Nuts are out."),
        ('{"avoid": ["nuts", "shellfish"]}', '{"avoid": ["nuts"]}'),
    ],
    ("I am not vegan", "I am vegan"): [("You are not vegan. Do not worry.", "You are vegan. Do not worry.")],
    ("Hi. My sister lives in Narva.", "Hi."): [
        ("Noted. My sister lives in Narva. Bye.", "Noted. Bye."),
        ("Narva is far from my sister.", "[removed] is far from my sister."),
    ],
    ("Call [redacted] now", "Call Ann now"): [("Call [redacted] now", SAME)],
}


@pytest.mark.parametrize(
    ("old", "new", "echo", "expected"), [(*pair, *case) for pair, cases in CASES.items() for case in cases]
)
def test_what_is_proposed(old, new, echo, expected):
    proposed = propose(old, new, echo)
    assert proposed == (echo if expected is SAME else expected)


def fixed(body, old, new):
    event = Event(type="message", emitter_type="agent", body_json=json.dumps(body))
    found = [passages.Passage(each, propose(old, new, each)) for each in passages.of_event(event)]
    return replacing.replace_passages(event, passages.as_change(found))


@pytest.mark.parametrize("shape", shapes.CONVERSATIONS)
@pytest.mark.parametrize(("old", "new"), [("kayak", "canoe"), ("K-17", "K-71"), ("Tuesday", "Friday")])
def test_in_every_shape_the_words_change_and_nothing_else(shape, old, new):
    conversation = shapes.CONVERSATIONS[shape]
    assert old in json.dumps(conversation)
    after = [fixed(body, f"It is {old}", f"It is {new}") for body in conversation]
    assert after == json.loads(json.dumps(conversation).replace(old, new))


def test_ids_names_signed_reasoning_files_and_unknown_blocks_stay():
    body = {
        "role": "assistant",
        "name": "Tartu",
        "id": "Tartu",
        "metadata": {"text": "Tartu"},
        "content": [
            {"type": "thinking", "thinking": "Tartu", "signature": "Tartu"},
            {"type": "hologram", "text": "Tartu"},
            {"type": "image_url", "image_url": {"url": "https://example.org/Tartu"}},
            {"type": "tool_use", "id": "Tartu", "name": "Tartu", "input": {"Tartu": "Tartu"}},
        ],
    }
    expected = copy.deepcopy(body)
    expected["content"][3]["input"] = {"Tartu": "Elva"}
    assert fixed(body, "In Tartu", "In Elva") == expected
