"""The swarm's key: it seals what nodes say to one another, and hides who a phone is."""

import codecs
import hmac
import os
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from uav_deploy_ros.model.errors import InputError

NONCE_BYTES = 12
STRONG_KEY_BYTES = 16
_LONGEST_KEY_BYTES = 4096
HOW_TO_MAKE = "make one with `head -c 32 /dev/urandom | base64 > FILE`, and copy it to every node"


class WrongKey(Exception):
    """The other side does not hold the key, or the bytes were changed on the way."""


class SwarmKey:
    def __init__(self, secret: bytes) -> None:
        self.is_weak = len(secret) < STRONG_KEY_BYTES
        self._secret = secret
        self._cipher = ChaCha20Poly1305(self.derive("seal", ""))

    @classmethod
    def read(cls, path: Path) -> "SwarmKey":
        """What an editor adds around the key is no part of it."""
        try:
            with path.open("rb") as file:
                content = file.read(_LONGEST_KEY_BYTES + 1)
        except OSError as error:
            raise InputError(f"the key {path}: {error.strerror}; {HOW_TO_MAKE}") from None
        if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            content = content.decode("utf-16", "backslashreplace").encode()
        secret = content.removeprefix(codecs.BOM_UTF8).strip()
        if not secret or len(content) > _LONGEST_KEY_BYTES:
            raise InputError(
                f"the key {path} is {'too long' if secret else 'empty'}; {HOW_TO_MAKE}"
            )
        return cls(secret)

    def derive(self, purpose: str, text: str) -> bytes:
        return hmac.digest(self._secret, f"{purpose}:{text}".encode(), "sha256")

    def seal(self, plain: bytes, answering: bytes = b"") -> bytes:
        """An answer is tied to its sealed question, so that no old one can stand in for it."""
        nonce = os.urandom(NONCE_BYTES)
        return nonce + self._cipher.encrypt(nonce, plain, answering[:NONCE_BYTES])

    def unseal(self, sealed: bytes, answering: bytes = b"") -> bytes:
        nonce, rest = sealed[:NONCE_BYTES], sealed[NONCE_BYTES:]
        try:
            return self._cipher.decrypt(nonce, rest, answering[:NONCE_BYTES])
        except (InvalidTag, ValueError):
            raise WrongKey from None
