"""A store's messages as JSON, CSV and text for a terminal. People's text stays text in each."""

import csv
import io
import time
import unicodedata
from typing import Any

from uav_deploy_ros.relay.conversation import Incoming, Outgoing
from uav_deploy_ros.relay.faults import fault_text
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.store import Whereabouts

FORMAT_VERSION = 1
_COLUMNS = (
    *("id", "sender", "node", "sos", "closed", "state", "age_s", "delivered_utc"),
    *("people", "place", *Whereabouts._fields, "text"),
    *("people_words", "key", "new", "unanswered", "replies"),
)


def as_json(inbox: Inbox) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "node": inbox.store.node,
        "messages": list(map(message_json, inbox.in_order())),
        "replies": list(map(reply_json, inbox.replies.values())),
        "faults": [
            {**fault.body, "text": fault_text(fault), "age_s": round(time.monotonic() - at_s, 1)}
            for at_s, fault in inbox.faults.values()
        ],
    }


def message_json(message: Incoming) -> dict[str, Any]:
    at_s = message.delivered_unix_s
    worked_out = {
        "state": "held" if at_s is None else "delivered",
        "age_s": round(message.age_s, 1),
        "delivered_utc": None if at_s is None else time.strftime("%FT%TZ", time.gmtime(at_s)),
        "new": message.is_new,
        "unanswered": message.is_unanswered,
        "replies": [reply.text for reply in message.replies],
    }
    known = vars(message) | worked_out | (message.fix._asdict() if message.fix else {})
    return {column: known.get(column) for column in _COLUMNS}


def reply_json(reply: Outgoing) -> dict[str, Any]:
    age_s = round(time.monotonic() - reply.sent_s, 1)
    return {"to": reply.sender or None, "text": reply.text, "age_s": age_s, "shown": reply.shown}


def as_csv(inbox: Inbox) -> bytes:
    """With a byte order mark, without which Excel misreads all but English."""
    out = io.StringIO()
    rows = (map(_cell, message_json(message).values()) for message in inbox.in_order())
    csv.writer(out).writerows([_COLUMNS, *rows])
    return out.getvalue().encode("utf-8-sig")


def as_text(inbox: Inbox) -> str:
    lines = []
    for message in inbox.in_order():
        lines += message_lines(message)
    for reply in inbox.replies.values():
        to = f"reply to {reply.sender} | {'shown' if reply.shown else 'not shown yet'}"
        lines += [to if reply.sender else "notice to all", f"    {reply.text}"]
    return "\n".join(map(_harmless, lines)) or "No messages"


def message_lines(message: Incoming) -> list[str]:
    people, fix = message.people_words or message.people, message.fix
    facts = [
        ("SOS, closed" if message.closed else "SOS") * message.sos,
        f"from {message.sender} by node {message.node}",
        f"{message.age_s / 60:.0f} min old",
        message_json(message)["state"],
        "unanswered" * message.is_unanswered,
        f"people: {people}" * (people is not None),
        f"place: {message.place}" * bool(message.place),
        fix and f"{fix.origin} within {fix.radius_m:.0f} m of {fix[0]:.5f}, {fix[1]:.5f}",
        f"key {message.key}" * message.is_open_sos,
    ]
    return [_harmless(" | ".join(filter(None, facts))), _harmless(f"    {message.text}")]


def _cell(value: Any) -> Any:
    """A spreadsheet would run a cell that begins like a formula."""
    if isinstance(value, list):
        value = "\n".join(value)
    if not isinstance(value, str):
        return value
    value = value.replace("\0", "\ufffd")
    return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value


def _harmless(line: str) -> str:
    """A terminal would obey control characters, and a line break could forge a message."""
    return "".join(
        repr(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Zl", "Zp") else letter
        for letter in line
    )
