"""What nodes copy to one another: facts that never change, each under a key of its own.

A node's state is the set of records that it has, so their order and any repeats do not matter.
"""

import hashlib
import json
import re
import secrets
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

BASE_NODE = 0
EVERYONE = ""
MESSAGE, REPLY = "message", "reply"
DELIVERED, SHOWN, CLOSED = "delivered", "shown", "closed"
"""Notes on another record: the base has it, a phone has shown it, the crew has dealt with it."""
FAULT = "fault"
"""What the crew must know of a node: its store was damaged, or its number is another's too."""
PLACED, READ, ALARM = STAYING = "placed", "read", "alarm"
"""The crew's own notes, which are not copied: where a message is from, how far a conversation has
been read, and what TAK has been told of it."""
_SAID = ("text", "sos", "people", "place", "people_words")


class Record(NamedTuple):
    key: str
    kind: str
    sender: str
    """Whose conversation it is part of. A reply to `EVERYONE` is a notice."""
    urgent: bool
    """Urgent records are copied ahead of all others."""
    body: dict[str, Any]
    age_s: float = 0.0


class Hearing(NamedTuple):
    """How a node took a message."""

    run: str
    """Of its relay, which its bulletins name too."""
    up_s: float
    """Since that run began. Unlike an age, it is still right after the node has been off."""
    signal_dbm: float | None = None


def message(
    sender: str,
    node: int,
    id: str,
    text: str,
    sos: bool,
    people: int | None,
    place: str,
    people_words: str = "",
    heard: Hearing | None = None,
) -> Record:
    """The key has the words in it: two nodes that cannot ask each other may both have called
    a message held, under one id and with different words, and then neither may be lost.
    """
    body = {"id": id, "node": node, "text": text, "sos": sos, "people": people, "place": place}
    more = {name: its for name, its in (("people_words", people_words), ("heard", heard)) if its}
    return Record(_message_key(body | more), MESSAGE, sender, sos, body | more)


def key_prefix(id: str) -> str:
    """How the key of any message with this id begins."""
    return _digest(id)


def reply(sender: str, text: str, answers: str | None = None) -> Record:
    """`answers` is the key of the last message that its writer had seen."""
    body = {"text": text, **({"answers": answers} if answers else {})}
    return Record(secrets.token_hex(12), REPLY, sender, True, body)


def receipt(key: str, sender: str, sos: bool) -> Record:
    return Record(note_key(DELIVERED, key), DELIVERED, sender, sos, {"unix_s": round(time.time())})


def placed(key: str, fix: Sequence[Any] | None) -> Record:
    return revision(PLACED, key, fix=fix)


def revision(kind: str, about: str, **body: Any) -> Record:
    """A note that stays on its node, where the last one about the same thing counts."""
    return Record(f"{note_key(kind, about)}:{secrets.token_hex(4)}", kind, EVERYONE, True, body)


def damage(node: int | None, damaged: int, lost: int | None, kept_in: str) -> Record:
    """`lost` is `None` if not even the number of records could be read."""
    body = {"node": node, "damaged": damaged, "lost": lost, "kept_in": kept_in}
    return Record(note_key(FAULT, secrets.token_hex(8)), FAULT, EVERYONE, True, body)


def twins(node: int, runs: Sequence[str]) -> Record:
    """Each of the two makes the same record."""
    body = {"node": node, "runs": sorted(runs)}
    return Record(note_key(FAULT, "+".join(sorted(runs))), FAULT, EVERYONE, True, body)


def note(kind: str, about: Record, **body: Any) -> Record:
    return Record(note_key(kind, about.key), kind, about.sender, about.urgent, body)


def note_key(kind: str, key: str) -> str:
    return f"{kind}:{key}"


def fits(record: Record) -> bool:
    """Whether a record of format 1 is sound, as far as it shows that itself."""
    if record.kind == MESSAGE:
        body = record.body
        is_whole = record.key == _message_key(body) and isinstance(body["node"], int)
        return is_whole and record.urgent == body["sos"]
    if record.kind == REPLY:
        return isinstance(record.body["text"], str)
    named = re.fullmatch(f"({DELIVERED}|{SHOWN}|{CLOSED}):[0-9a-f]+", record.key)
    timed = record.kind != DELIVERED or isinstance(record.body["unix_s"], int)
    return bool(named and named[1] == record.kind and timed)


def _message_key(body: dict[str, Any]) -> str:
    said = {name: body[name] for name in _SAID if name in body}
    return key_prefix(body["id"]) + _digest(json.dumps(said))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
