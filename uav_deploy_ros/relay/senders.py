"""Who a phone is.

A person holds a code, which opens their conversation at any node. The page keeps it in a cookie
and in its links, and a person can type it. Sign-in windows lose cookies, so a phone's first code
follows from its MAC address. Nodes store and pass on neither, only the sender that a code gives.
"""

import re
import secrets
import unicodedata

from uav_deploy_ros.relay.key import SwarmKey
from uav_deploy_ros.relay.limits import REMEMBERED_PHONES

_LETTERS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
_CODE_LETTERS = 8
_LOOK_ALIKES = str.maketrans("OIL", "011")


def read_code(typed: str) -> str | None:
    signs = (sign for sign in unicodedata.normalize("NFKC", typed) if sign.isalnum())
    plain = "".join(str(unicodedata.decimal(sign, sign)) for sign in signs)
    code = plain.upper().translate(_LOOK_ALIKES)
    return code if re.fullmatch(f"[{_LETTERS}]{{{_CODE_LETTERS}}}", code) else None


class Senders:
    def __init__(self, key: SwarmKey) -> None:
        self._key = key
        self._shown: dict[str, str] = {}

    def code(self, mac: str | None, shown: str | None = None) -> str:
        """The code that a phone shows, or else the one that it last showed here, or its own."""
        if mac is None:
            return shown or _spell(secrets.token_bytes(_CODE_LETTERS))
        if shown:
            self._shown[mac] = shown
            if len(self._shown) > REMEMBERED_PHONES:
                del self._shown[next(iter(self._shown))]
        return self._shown.get(mac) or _spell(self._key.derive("code", mac))

    def sender(self, code: str) -> str:
        return self._key.derive("sender", code).hex()[:12]


def _spell(noise: bytes) -> str:
    return "".join(_LETTERS[byte % len(_LETTERS)] for byte in noise[:_CODE_LETTERS])
