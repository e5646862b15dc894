"""A simulated phone, which talks to a relay on this machine as the page's form does."""

import contextlib
import http.client
import ipaddress
import json
from typing import Any
from urllib.parse import urlencode

_FIRST_ADDRESS = ipaddress.ip_address("127.16.0.1")
_PAGE_ANSWERS_S = 10.0


class Handset:
    """Each has a loopback address of its own, so that a relay's limits apply to it alone."""

    def __init__(self, number: int) -> None:
        self.address = str(_FIRST_ADDRESS + number)
        self.mac = (0x02_00_00_00_00_00 + number).to_bytes(6, "big").hex(":")
        self.code = ""
        self.conversation: list[dict[str, Any]] = []
        """What the page last showed."""

    def send(self, port: int | None, id: str, text: str, sos: bool = False, **more: str) -> int:
        """The HTTP status, of which 200 says that the message is held. 0 if there is no answer."""
        return self._post(port, "/send", {"id": id, "text": text, "sos": "1" * sos, **more})

    def look(self, port: int | None) -> int:
        return self._post(port, "/", {})

    def _post(self, port: int | None, path: str, fields: dict[str, str]) -> int:
        if port is None:
            return 0
        line = http.client.HTTPConnection("127.0.0.1", port, _PAGE_ANSWERS_S, (self.address, 0))
        headers = {
            "Accept": "application/json",
            "Content-Type": "application/x-www-form-urlencoded",
        }
        try:
            with contextlib.closing(line):
                line.request("POST", path, urlencode({"code": self.code, **fields}), headers)
                response = line.getresponse()
                answer = json.load(response)
        except (OSError, ValueError, http.client.HTTPException):
            return 0
        self.code, self.conversation = answer["code"], answer["conversation"]
        return response.status
