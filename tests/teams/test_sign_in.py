"""Tests signing in, password resets and mailed invitations."""

import base64
import email
import io
import re
import time

import pytest
from aiosmtpd.controller import Controller
from allauth.mfa.models import Authenticator
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.core.management import call_command
from django.test import Client

from teams.models import Role
from tests.support import PASSWORD
from tests.support.server import free_port

NEW_PASSWORD = "another long password"


def sign_in(password=PASSWORD, client=None):
    client = client or Client()
    return client, client.post("/accounts/login/", {"login": "Editor@example.com", "password": password}, follow=True)


def is_in(client):
    return client.get("/").status_code == 200


@pytest.fixture
def mailbox(settings):
    """The bodies of the mails that a real SMTP server on loopback receives."""
    bodies = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            bodies.append(
                (envelope.rcpt_tos, email.message_from_bytes(envelope.content).get_payload(decode=True).decode())
            )
            return "250 OK"

    server = Controller(Handler(), hostname="127.0.0.1", port=free_port(), server_hostname="localhost")
    server.start()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST = "127.0.0.1"
    settings.EMAIL_PORT = server.port
    settings.MAIL_IS_SET_UP = True
    yield bodies
    server.stop()


def test_guessing_is_rate_limited(cast):
    assert is_in(sign_in()[0])
    for _ in range(5):
        assert not is_in(sign_in("wrong")[0])
    client, response = sign_in()
    assert "Too many failed login attempts" in response.text
    assert not is_in(client)


def test_a_password_is_reset_by_a_mailed_link_that_works_once(cast, client, mailbox):
    for address in ("editor@example.com", "nobody@example.com"):
        assert client.post("/accounts/password/reset/", {"email": address}).url == "/accounts/password/reset/done/"
    [(recipients, body)] = mailbox
    link = re.search(r"http://testserver(\S+)", body)[1]
    client.post(client.get(link).url, {"password1": NEW_PASSWORD, "password2": NEW_PASSWORD})
    assert recipients == ["editor@example.com"]
    assert is_in(sign_in(NEW_PASSWORD)[0])
    assert "Bad Token" in Client().get(link, follow=True).text


def test_an_invitation_is_mailed_or_else_shown(admin, team, mailbox, settings):
    def invite():
        return admin.post(team + "invitations/", {"email": "nia@example.com", "role": Role.VIEWER}, follow=True).text

    assert "testserver/invitations/" not in invite()
    assert Client().get(re.search(r"http://testserver(\S+)", mailbox[0][1])[1]).status_code == 200
    settings.EMAIL_PORT = free_port()
    assert re.search("The mail could not be sent.*testserver/invitations/", invite(), re.DOTALL)


def test_without_mail_the_command_resets_a_password_and_ends_old_sign_ins(cast, monkeypatch):
    old, _ = sign_in()
    assert "memoryui resetpassword" in Client().get("/accounts/password/reset/").text
    monkeypatch.setattr("sys.stdin", io.StringIO(NEW_PASSWORD + "\n"))
    call_command("resetpassword", "--email", "editor@example.com", "--password-stdin")
    assert (is_in(old), is_in(sign_in(NEW_PASSWORD)[0])) == (False, True)


def test_totp_is_asked_for_at_sign_in_and_its_secret_is_encrypted(cast, monkeypatch):
    client, _ = sign_in()
    client.post(client.get("/accounts/2fa/totp/activate/").url, {"password": PASSWORD})
    secret = re.search(r'value="([A-Z2-7]{32})"', client.get("/accounts/2fa/totp/activate/").text)[1]
    codes = TOTP(base64.b32decode(secret), 6, SHA1(), 30)
    client.post("/accounts/2fa/totp/activate/", {"code": codes.generate(time.time()).decode()})
    assert secret not in str(list(Authenticator.objects.values()))

    client, _ = sign_in()
    client.post("/accounts/2fa/authenticate/", {"code": "abcdef"})
    assert not is_in(client)
    client.post("/accounts/2fa/authenticate/", {"code": codes.generate(time.time() + 30).decode()})
    assert is_in(client)

    monkeypatch.setattr("sys.stdin", io.StringIO(PASSWORD))
    call_command("resetpassword", "--email", "editor@example.com", "--password-stdin", "--remove-2fa")
    assert is_in(sign_in()[0])
