"""What nodes copy to one another: facts that never change, each under a key of its own.

A node's state is the set of records that it has, so their order and any repeats do not matter.
"""

import hashlib
import json
import secrets
from typing import Any, NamedTuple

BASE_NODE = 0
EVERYONE = ""
MESSAGE, REPLY = "message", "reply"
DELIVERED, SHOWN, CLOSED = "delivered", "shown", "closed"
"""Notes on another record: the base has it, a phone has shown it, the crew has dealt with it."""


class Record(NamedTuple):
    key: str
    kind: str
    sender: str
    """Whose conversation it is part of. A reply to `EVERYONE` is a notice."""
    urgent: bool
    """Urgent records are copied ahead of all others."""
    body: dict[str, Any]
    age_s: float = 0.0


def message(
    sender: str, node: int, id: str, text: str, sos: bool, people: int | None, place: str
) -> Record:
    """The key has the words in it: two nodes that cannot ask each other may both have called
    a message held, under one id and with different words, and then neither may be lost.
    """
    said = {"text": text, "sos": sos, "people": people, "place": place}
    key = key_prefix(id) + _digest(json.dumps(said))
    return Record(key, MESSAGE, sender, sos, {"id": id, "node": node, **said})


def key_prefix(id: str) -> str:
    """How the key of any message with this id begins."""
    return _digest(id)


def reply(sender: str, text: str) -> Record:
    return Record(secrets.token_hex(12), REPLY, sender, True, {"text": text})


def note(kind: str, about: Record, **body: Any) -> Record:
    return Record(note_key(kind, about.key), kind, about.sender, about.urgent, body)


def note_key(kind: str, key: str) -> str:
    return f"{kind}:{key}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
