"""Everything that rests on the secret key: encrypted credentials and keyed hashes."""

import base64
import hashlib

from cryptography.fernet import Fernet, InvalidToken
from django.utils.crypto import salted_hmac

from memoryui.lib.errors import Refused


def keyed_hash(purpose: str, text: str) -> str:
    """Recognises a text again without keeping it, and cannot be guessed at without the secret key."""
    return salted_hmac(f"memoryui.{purpose}", text.encode(errors="surrogatepass"), algorithm="sha256").hexdigest()


def token_hash(token: str) -> str:
    """For our own long random tokens, which need neither a key nor a slow hash."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def _cipher() -> Fernet:
    return Fernet(base64.urlsafe_b64encode(bytes.fromhex(keyed_hash("credentials", "1"))))


def encrypt(secret: str) -> str:
    return _cipher().encrypt(secret.encode()).decode()


def decrypt(stored: str) -> str:
    try:
        return _cipher().decrypt(stored).decode()
    except InvalidToken:
        raise Refused("The stored key was encrypted under another secret key. Enter it again.") from None
