"""Encrypts stored credentials with the secret key, and hashes texts and tokens."""

import base64
import hashlib

from cryptography.fernet import Fernet, InvalidToken
from django.utils.crypto import salted_hmac

from memoryui.lib.errors import Refused


def keyed_hash(purpose: str, text: str) -> str:
    """Return an HMAC by which a text can be recognised without keeping it.

    Nobody can test a guess against it without the secret key.
    """
    return salted_hmac(f"memoryui.{purpose}", text.encode(errors="surrogatepass"), algorithm="sha256").hexdigest()


def token_hash(token: str) -> str:
    """Return the SHA-256 of one of our own long random tokens, which need neither a key nor a slow hash."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _cipher() -> Fernet:
    return Fernet(base64.urlsafe_b64encode(bytes.fromhex(keyed_hash("credentials", "1"))))


def encrypt(secret: str) -> str:
    return _cipher().encrypt(secret.encode()).decode()


def decrypt(stored: str) -> str:
    """Return the secret that `encrypt` was given. Raises Refused if the secret key has changed since."""
    try:
        return _cipher().decrypt(stored).decode()
    except InvalidToken:
        raise Refused("The stored key was encrypted under another secret key. Enter it again.") from None
