"""Tests of which replies are compressed, and of how static files are served."""

import gzip
import re

import pytest
from django.http import HttpResponse, JsonResponse, StreamingHttpResponse
from django.templatetags.static import static
from django.test import Client, RequestFactory

from memoryui import compression

PAGE = b"<p>A page</p>" * 200
BROWSER = {"Accept-Encoding": "gzip, deflate, br", "Sec-Fetch-Site": "same-origin"}


def reply(response=None, *, method="get", path="/spaces/1/", secure=True, headers=None):
    sent = {name: value for name, value in (BROWSER | (headers or {})).items() if value}
    request = getattr(RequestFactory(), method)(path, headers=sent, secure=secure)
    return compression.middleware(lambda _: response or HttpResponse(PAGE))(request)


@pytest.mark.parametrize(
    ("asked", "is_compressed"),
    [
        ({}, True),
        ({"headers": {"Sec-Fetch-Site": "none"}}, True),
        ({"headers": {"Sec-Fetch-Site": ""}, "secure": False}, True),
        ({"headers": {"Accept-Encoding": "br;q=1.0, GZIP;q=0.5"}}, True),
        ({"headers": {"Sec-Fetch-Site": ""}}, False),
        ({"headers": {"Sec-Fetch-Site": "cross-site"}}, False),
        ({"headers": {"Sec-Fetch-Site": "same-site"}}, False),
        ({"headers": {"X-Automatic": "true"}}, False),
        ({"headers": {"Accept-Encoding": ""}}, False),
        ({"headers": {"Accept-Encoding": "gzip;q=0.0, br"}}, False),
        ({"headers": {"Sec-Fetch-Dest": "empty"}}, False),
        ({"headers": {"Sec-Fetch-Dest": "empty", "HX-Current-URL": "/"}}, True),
        ({"method": "post"}, False),
        ({"path": "/accounts/2fa/totp/activate/"}, False),
        ({"path": "/invitations/token/"}, False),
        ({"path": "/teams/1/keys/"}, False),
        ({"response": HttpResponse(b"Short")}, False),
        ({"response": JsonResponse({"text": PAGE.decode()})}, False),
        ({"response": StreamingHttpResponse([PAGE])}, False),
        ({"response": HttpResponse(PAGE, headers={"Content-Disposition": "attachment"})}, False),
    ],
)
def test_only_pages_that_their_reader_asked_for_are_compressed(asked, is_compressed):
    assert reply(**asked).has_header("Content-Encoding") == is_compressed


def test_the_size_of_a_compressed_page_varies():
    replies = [reply() for _ in range(10)]
    assert {gzip.decompress(each.content) for each in replies} == {PAGE}
    assert len({len(each.content) for each in replies}) > 1


def test_a_transcript_is_small_on_the_wire(owner, session):
    for number in range(50):
        session.say(f"Message {number}")
    page = owner.get(session.page, headers=BROWSER)
    assert int(page["Content-Length"]) == len(page.content) < 30_000
    html = gzip.decompress(page.content).decode()
    assert re.findall(r"Message (\d+)</p>", html) == [str(number) for number in range(50)]


def test_a_static_file_is_compressed_and_kept_only_under_its_own_version():
    client = Client()
    url = static("css/base.css")
    plain = client.get("/static/css/base.css")
    packed = client.get(url, headers=BROWSER)
    assert gzip.decompress(packed.content) == b"".join(plain.streaming_content)
    assert packed["Content-Type"] == plain["Content-Type"]
    assert "immutable" in packed["Cache-Control"]
    assert "immutable" not in plain["Cache-Control"]
    assert "immutable" not in client.get("/static/css/base.css?v=other", headers=BROWSER)["Cache-Control"]
    assert client.get(url, headers=BROWSER | {"If-None-Match": packed["ETag"]}).status_code == 304
