"""The crew's side of a store: who has written, what is still open, and the answers to it."""

import contextlib
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.relay import limits, records
from uav_deploy_ros.relay.conversation import Conversation, Incoming, Outgoing
from uav_deploy_ros.relay.records import Hearing, Record
from uav_deploy_ros.relay.store import Cursor, Store, Whereabouts

NAME_LETTERS = 6
"""How much of a sender is enough to name it, unless another begins the same."""
_FIELDS = ("id", "node", "text", "sos", "people", "place")


@dataclass
class Inbox:
    """Call `refresh` to take in what the relay has stored since."""

    store: Store
    messages: dict[str, Incoming] = field(default_factory=dict)
    replies: dict[str, Outgoing] = field(default_factory=dict)
    conversations: dict[str, Conversation] = field(default_factory=dict)
    faults: dict[str, tuple[float, Record]] = field(default_factory=dict)
    """Each with its time by `time.monotonic`."""
    alarms: dict[str, list[Any]] = field(default_factory=dict)
    """By sender, each alarm that stands on TAK."""
    _cursor: Cursor = field(default_factory=Cursor)
    _early_notes: list[Record] = field(default_factory=list)

    def refresh(self) -> bool:
        """Whether anything is new."""
        self._cursor, new = self.store.since(self._cursor)
        now_s, notes = time.monotonic(), []
        for record in new:
            key, kind, sender, _, body, age_s = record
            if kind == records.MESSAGE:
                if key not in self.messages:
                    self._take(record, now_s - age_s)
            elif kind == records.REPLY:
                if key not in self.replies:
                    self.replies[key] = Outgoing(key, sender, body["text"], now_s - age_s)
                    notes += [self._with_what_it_answers(record)] if sender else []
            elif kind == records.FAULT:
                self.faults[key] = now_s - age_s, record
            elif kind == records.ALARM:
                self.alarms[about := key.split(":")[1]] = body["told"]
                if body["told"] is None:
                    del self.alarms[about]
            else:
                notes.append(record)
        if new:  # A note may overtake the record that it is about.
            self._early_notes = [n for n in self._early_notes + notes if not self._apply(n)]
        return bool(new)

    def confirm(self) -> None:
        """A crew is at work on this store, so a node 0 that was in doubt is the base after all."""
        held = [m for m in self.messages.values() if m.delivered_unix_s is None]
        if held and self.store.node == records.BASE_NODE:
            for sos in {message.sos for message in held}:
                self.store.add(
                    [records.receipt(m.key, m.sender, sos) for m in held if m.sos == sos]
                )

    def conversation(self, name: str) -> Conversation:
        """By the sender, or by as much of it as the page shows."""
        name = name.strip().lower().removeprefix("phone ")
        if name in self.conversations:
            return self.conversations[name]
        found = [s for s in self.conversations if len(name) >= NAME_LETTERS and s.startswith(name)]
        if len(found) > 1:
            raise InputError(f"{name!r} could be {' or '.join(found)}: give more of it")
        if not found:
            raise InputError(f"no message has come from the sender {name!r}")
        return self.conversations[found[0]]

    def reply(self, name: str, text: str, seen: Collection[str] | None = None) -> None:
        """Here and below, `seen` are the keys of the messages that the crew had before it.

        Left out, they are all that the last `refresh` saw.
        """
        talk = self.conversation(name)
        self._say(talk.sender, text, talk.among(seen)[-1].key)

    def notice(self, text: str) -> None:
        self._say(records.EVERYONE, text, None)

    def mark_read(self, name: str, seen: Collection[str] | None = None) -> None:
        self.store.add([_note(records.READ, self.conversation(name).among(seen)[-1])])

    def close_sos(self, name: str, seen: Collection[str] | None = None) -> list[Incoming]:
        """The crew has dealt with each SOS among `seen`. Gives those."""
        shown = self.conversation(name).among(seen)
        calls = [message for message in shown if message.is_open_sos]
        read = [_note(records.READ, shown[-1])] if seen else []
        self.store.add([*(_note(records.CLOSED, call) for call in calls), *read])
        return calls

    def in_order(self) -> list[Incoming]:
        """Each open SOS first, and then the oldest first."""
        return sorted(self.messages.values(), key=lambda m: (not m.is_open_sos, m.sent_s))

    def _take(self, record: Record, sent_s: float) -> None:
        key, _, sender, _, body, _ = record
        message = self.messages[key] = Incoming(
            key,
            sender=sender,
            sent_s=sent_s,
            people_words=body.get("people_words", ""),
            heard=Hearing(*body["heard"]) if "heard" in body else None,
            **{name: body[name] for name in _FIELDS},
        )
        talk = self.conversations.setdefault(sender, Conversation(sender))
        talk.messages.append(message)
        talk.revision += 1

    def _with_what_it_answers(self, reply: Record) -> Record:
        """One of format 1 does not say, and answers all that had come before it."""
        talk = self.conversations.get(reply.sender)
        last = talk.messages[-1].key if talk else None
        return reply._replace(body={"answers": last, **reply.body})

    def _apply(self, note: Record) -> bool:
        key = note.body["answers"] if note.kind == records.REPLY else note.key.split(":")[1]
        about = self.replies.get(key) or self.messages.get(key)
        if about is None and key is None and note.sender in self.conversations:
            about = self.conversations[note.sender].messages[0]
        if about is None or about.sender not in self.conversations:
            return False
        talk = self.conversations[about.sender]
        talk.revision += 1
        if isinstance(about, Outgoing):
            about.shown = True
        elif note.kind == records.REPLY:
            talk.answer(about, self.replies[note.key])
        elif note.kind == records.READ:
            talk.read_to(about)
        elif note.kind == records.CLOSED:
            about.closed = True
        elif note.kind == records.DELIVERED:
            about.delivered_unix_s = note.body["unix_s"]
        elif note.kind == records.PLACED:
            about.fix = note.body["fix"] and Whereabouts(*note.body["fix"])
        return True

    def _say(self, sender: str, text: str, answers: str | None) -> None:
        if not text.strip() or len(text) > limits.TEXT_CHARACTERS:
            raise InputError(f"a text needs from 1 to {limits.TEXT_CHARACTERS} characters")
        self.store.add([records.reply(sender, text.encode(errors="replace").decode(), answers)])


def _note(kind: str, message: Incoming) -> Record:
    return Record(records.note_key(kind, message.key), kind, message.sender, True, {})


def open_sos(folder: Path) -> list[Incoming]:
    """Each SOS in the store in `folder` that the crew has not closed, oldest first."""
    with contextlib.closing(Store(folder)) as store:
        inbox = Inbox(store)
        inbox.refresh()
    return [message for message in inbox.in_order() if message.is_open_sos]
