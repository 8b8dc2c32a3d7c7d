"""Tests the web security defaults: the content security policy, CSRF, allowed hosts and private logs."""

import logging
import re
from pathlib import Path

import httpx
from django.conf import settings
from django.test import Client

from memoryui.lib.logs import PrivateFormatter
from tests.support import PASSWORD

PRODUCTION = {"MEMORYUI_PUBLIC_URL": "https://memory.example.com", "MEMORYUI_BEHIND_PROXY": "true"}


def test_the_policy_allows_no_inline_script_and_no_template_has_any(owner):
    policy = owner.get("/")["Content-Security-Policy"]
    assert "script-src 'self';" in policy
    assert "unsafe" not in policy
    templates = "".join(path.read_text() for path in Path(settings.TEMPLATES[0]["DIRS"][0]).rglob("*.html"))
    assert re.findall(r"<script(?![^>]* src=)|<style| style=| on[a-z]+=|hx-on", templates) == []


def test_a_post_without_its_token_or_from_another_site_is_refused(cast, session):
    client = cast.browser(cast.owner, enforce_csrf_checks=True)
    client.get(session.page)
    token = {"csrfmiddlewaretoken": client.cookies["memoryui_csrf"].value}
    assert client.post(session.page + "delete/").status_code == 403
    assert client.post(session.page + "delete/", token, headers={"Origin": "https://evil.example"}).status_code == 403
    assert client.post(session.page + "delete/", token).status_code == 302


def test_an_unknown_host_is_refused(api):
    assert "host name" in api.get(headers={"Host": "evil.example"}).json()["detail"]
    assert Client().get("/accounts/login/", headers={"Host": "evil.example"}).status_code == 400


def test_a_crash_is_logged_without_its_path_or_message(cast, caplog, monkeypatch):
    secret = "classified"

    def crash(token):
        raise ValueError(f"{secret} {token}")

    monkeypatch.setattr("teams.queries.get_invitation", crash)
    caplog.handler.setFormatter(PrivateFormatter())
    with caplog.at_level(logging.INFO):
        assert Client(raise_request_exception=False).get(f"/invitations/{secret}/?q={secret}").status_code == 500
    assert "GET /invitations/<str:token>/: 500" in caplog.text
    assert "ValueError" in caplog.text
    assert secret not in caplog.text


def test_the_documented_production_set_up_passes_the_deploy_check_and_sets_secure_cookies(serve):
    with serve(MEMORYUI_LOG_LEVEL="info", **PRODUCTION) as server:
        assert "no issues (0 silenced)" in server.run("check", "--deploy", "--fail-level", "WARNING").stdout
        proxy = {"Host": "memory.example.com", "X-Forwarded-Proto": "https", "X-Forwarded-For": "203.0.113.9"}
        login = server.url + "/accounts/login/"
        assert (
            httpx.get(login, headers={"Host": proxy["Host"]}).headers["Location"].startswith("https://memory.example")
        )
        token = re.search(r"memoryui_csrf=(\w+)", httpx.get(login, headers=proxy).headers["Set-Cookie"])[1]
        headers = {**proxy, "Cookie": f"memoryui_csrf={token}", "Origin": PRODUCTION["MEMORYUI_PUBLIC_URL"]}
        form = {"login": "owner@example.com", "password": PASSWORD, "csrfmiddlewaretoken": token}
        signed_in = httpx.post(login, data=form, headers=headers)
        assert [("Secure" in each) for each in signed_in.headers.get_list("Set-Cookie")] == [True, True]
        assert "max-age=31536000" in signed_in.headers["Strict-Transport-Security"]

        session = server.api().new_space().new_session("classified", deduplicationKey="classified")
        session.say("classified")
        session.get("../", description="classified")
        logs = server.output + (server.data / "postgres" / "log").read_text()
        assert [each for each in ("classified", PASSWORD, server.keys["owner"]) if each in logs] == []
