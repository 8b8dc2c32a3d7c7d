"""Importing CSV, TSV and xlsx files."""

import io
from datetime import datetime

import openpyxl
import pytest

from memoryui.lib.errors import Invalid

CLEAN = """conversation_id,speaker,message,timestamp
1,Zoë,"Olá, café?",2024-03-25 10:00:00
2,customer,007,2024-04-02 09:00:00
1,José,"NA
“null”",2024-03-25 10:01:30
2,agent,Thanks,2024-04-02 09:00:05
"""


def contents(sessions):
    return [[(each["body"], each["occurredAt"]) for each in session.items("events/")] for session in sessions()]


def workbook():
    book = openpyxl.Workbook()
    file = io.BytesIO()
    sheet = book.create_sheet("Chats")
    for row in (
        ["Exported chats"],
        [],
        ["Conversation ID", "Speaker", "Message", "Timestamp"],
        [1.0, "Zoë", "Olá, café?", datetime.fromisoformat("2024-03-25 10:00:00")],
        [None, "José", "NA\n“null”", datetime.fromisoformat("2024-03-25 10:01:30")],
        [2, "customer", "007", datetime.fromisoformat("2024-04-02 09:00:00")],
        [2, "agent", "Thanks", datetime.fromisoformat("2024-04-02 09:00:05")],
        ["", None],
    ):
        sheet.append(row)
    book.save(file)
    return file.getvalue()


def redated(first, second):
    return CLEAN.replace("2024-03-25", first).replace("2024-04-02", second)


RESAVED = {
    "bom": b"\xef\xbb\xbf" + CLEAN.encode(),
    "utf-16 tabs": CLEAN.replace(",", "\t").replace("Olá\t", "Olá,").encode("utf-16"),
    "windows-1252": CLEAN.replace("\n", "\r\n").encode("windows-1252"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace("Olá;", "Olá,"),
    "header": CLEAN.replace(
        "conversation_id,speaker,message,timestamp", " ConversationID , SPEAKER,Message Text,Sent At"
    ),
    "title and blank rows": "Chats, March\n,,,\n\n" + CLEAN.replace("00\n", "00\n\n,,,\n"),
    "day first": redated("25/03/2024", "02/04/2024"),
    "month first": redated("3/25/24", "4/2/24"),
    "dots": redated("25.3.2024", "2.4.2024"),
    "words": redated("25 March 2024", "Apr 2 2024"),
    "zone": CLEAN.replace("10:00:00", "12:00:00 GMT+2"),
    "epoch": CLEAN.replace("2024-03-25 10:00:00", "1711360800000"),
    "xlsx": workbook(),
}


def test_a_row_for_each_message(load, sessions):
    load(CLEAN)
    named, support = sessions()
    assert (named.texts(), support.texts()) == (["Olá, café?", "NA\n“null”"], ["007", "Thanks"])
    assert [person.partition("/")[2] for person in named.data["participants"]] == ["Zoë", "José"]
    assert [each["body"]["role"] for each in support.items("events/")] == ["user", "assistant"]
    assert named.items("events/")[1]["occurredAt"] == "2024-03-25T10:01:30.000000Z"


@pytest.mark.parametrize("how", RESAVED)
def test_however_it_was_saved_it_gives_the_same(load, sessions, how):
    assert load(RESAVED[how]).skipped == 0
    first = contents(sessions)
    assert load(CLEAN).unchanged == 2
    for session in sessions():
        session.delete()
    load(CLEAN)
    assert contents(sessions) == first


def test_an_ambiguous_date_names_the_option_that_settles_it(load, sessions):
    content = redated("05/03/2024", "02/04/2024")
    with pytest.raises(Invalid, match=r"05/03/2024 in row 2 is ambiguous.*--date-order dmy"):
        load(content)
    with pytest.raises(Invalid, match="disagree"):
        load(redated("25/03/2024", "04/22/2024"))
    load(content, date_order="mdy")
    assert [each.data["createdAt"][:10] for each in sessions()] == ["2024-02-04", "2024-05-03"]


@pytest.mark.parametrize(
    ("times", "expected"),
    [(("2", "1"), None), (("45376.5", "45376.25"), "2024-03-25T06:00"), (("soon", "later"), None)],
)
def test_numbers_are_order_or_a_spreadsheets_days(load, sessions, times, expected):
    report = load(f"role,text,time\nassistant,Second,{times[0]}\nuser,First,{times[1]}")
    [session] = sessions()
    assert session.texts() == (["Second", "First"] if report.notes else ["First", "Second"])
    assert bool(report.notes) == (times[0] == "soon")
    assert session.data["createdAt"].startswith(expected) if expected else session.data["createdAt"] > "2026"


def test_a_date_and_a_time_in_two_columns(load, sessions):
    load("Date,Time,From,Body\n25/03/2024,2:05 PM,Ann,Hi")
    assert sessions()[0].data["createdAt"] == "2024-03-25T14:05:00.000000Z"


def test_a_row_for_each_exchange(load, sessions):
    load("user_id,input_text,response,rating\npat,Hi,Hello,5\nkim,Hi,Hello,4")
    load("session,question,answer\ns,One,1\ns,Two,2")
    assert [each.texts() for each in sessions()] == [["Hi", "Hello"], ["Hi", "Hello"], ["One", "1", "Two", "2"]]
    assert [each.data["participants"] for each in sessions()[:2]] == [["pat"], ["kim"]]
    assert sessions()[0].items("events/")[0]["body"]["columns"] == {"rating": "5"}


@pytest.mark.parametrize(
    ("cell", "turns"),
    [
        (
            "User 1: Hi\nNote: see https://x.example\nUser 2: Yes\nUser 1: Bye",
            ["Hi\nNote: see https://x.example", "Yes", "Bye"],
        ),
        ("Customer: Hi Agent: Hello", ["Hi", "Hello"]),
        ("Hi |EOM| Hello |EOM|", ["Hi", "Hello"]),
    ],
)
def test_a_dialogue_in_a_cell(load, sessions, cell, turns):
    load(f'topic,log\nbikes,"{cell}"')
    assert (sessions()[0].texts(), sessions()[0].data["metadata"]) == (turns, {"topic": "bikes"})


def test_columns_that_are_not_recognised_can_be_named(load, sessions):
    content = "Wer;Was\nAnn;Hallo\nBen;Tag"
    with pytest.raises(Invalid, match=r"Wer, Was.*--column speaker="):
        load(content)
    with pytest.raises(Invalid, match="No column is called Wo"):
        load(content, columns={"speaker": "Wo"})
    load(content, columns={"speaker": "wer", "text": "2"})
    assert sessions()[0].texts() == ["Hallo", "Tag"]


def test_bad_rows_are_reported_by_number_and_a_long_cell_is_read(load, sessions):
    report = load(f'speaker,text\nAnn,{"x" * 140_000}\nAnn,one, two\n,Who?\nBen,"Never closed\nBen,Lost')
    assert [len(text) for text in sessions()[0].texts()] == [140_000]
    assert [problem[:16] for problem in report.problems] == ["Row 3: It has mo", "Row 4: It names ", "Row 5: A quotati"]


def test_tabs_without_quoting_keep_quotation_marks(load, sessions):
    load('role\tcontent\nuser\t"Hi" she said\nassistant\tHello')
    assert sessions()[0].texts() == ['"Hi" she said', "Hello"]


def test_a_later_table_adds_its_new_rows_and_speakers(load, sessions):
    load(CLEAN)
    assert load(CLEAN + "1,Kim,Me too,2024-03-25 11:00:00").events == 1
    assert len(sessions()[0].data["participants"]) == 3


@pytest.mark.parametrize(
    ("text", "encoding"), [("Привет, как дела", "cp1251"), ("我喜欢喝拿铁", "gbk"), ("Zażółć gęślą, była", "cp1250")]
)
def test_another_code_page_is_not_taken_for_windows_1252(load, sessions, text, encoding):
    content = f'role,text\nuser,"{text}"'.encode(encoding)
    with pytest.raises(Invalid, match="--encoding"):
        load(content)
    load(content, encoding=encoding)
    assert sessions()[0].texts() == [text]
