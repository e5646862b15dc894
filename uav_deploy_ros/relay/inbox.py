"""The crew's side of a store: who has written, what is still open, and the answers to it."""

import contextlib
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.relay import limits, records
from uav_deploy_ros.relay.records import Record
from uav_deploy_ros.relay.store import Store, Whereabouts

_SAID = ("id", "node", "text", "sos", "people", "place")


@dataclass(frozen=True)
class Incoming:
    """A message from a phone."""

    key: str
    id: str
    sender: str
    node: int
    """The node that took it."""
    text: str
    sos: bool
    people: int | None
    place: str
    """In the sender's words."""
    sent_s: float
    """By `time.monotonic`, from its age."""
    delivered_unix_s: int | None = None
    closed: bool = False
    fix: Whereabouts | None = None

    @property
    def age_s(self) -> float:
        """At least this: no time is counted while the only node that has it is off."""
        return max(0.0, time.monotonic() - self.sent_s)

    @property
    def is_open_sos(self) -> bool:
        return self.sos and not self.closed


@dataclass(frozen=True)
class Outgoing:
    """A reply from the crew, or a notice if `sender` is `EVERYONE`."""

    key: str
    sender: str
    text: str
    sent_s: float
    shown: bool = False
    """A node has sent the phone a page with this in it."""


@dataclass
class Inbox:
    """Call `refresh` to take in what the relay has stored since."""

    store: Store
    messages: dict[str, Incoming] = field(default_factory=dict)
    replies: dict[str, Outgoing] = field(default_factory=dict)
    _seq: int = 0
    _early_notes: list[Record] = field(default_factory=list)
    _unfixed: set[str] = field(default_factory=set)

    def refresh(self) -> bool:
        """Whether anything is new."""
        self._seq, new = self.store.since(self._seq)
        now_s = time.monotonic()
        for key, kind, sender, _, body, age_s in new:
            if kind == records.MESSAGE:
                said = {name: body[name] for name in _SAID}
                self.messages[key] = Incoming(key, sender=sender, sent_s=now_s - age_s, **said)
                self._unfixed.add(key)
            elif kind == records.REPLY:
                self.replies[key] = Outgoing(key, sender, body["text"], now_s - age_s)
        # A note may overtake the record that it is about.
        notes = [each for each in new if each.kind not in (records.MESSAGE, records.REPLY)]
        self._early_notes = [note for note in self._early_notes + notes if not self._apply(note)]
        fixes = self.store.fixes() if self._unfixed else {}
        fixed = self._unfixed & fixes.keys()
        self.messages |= {key: replace(self.messages[key], fix=fixes[key]) for key in fixed}
        self._unfixed -= fixed
        return bool(new or fixed)

    def reply(self, sender: str, text: str) -> None:
        self._require_known(sender)
        self._say(sender, text)

    def notice(self, text: str) -> None:
        self._say(records.EVERYONE, text)

    def close_sos(self, sender: str) -> None:
        """The crew has dealt with each SOS of this sender that the last `refresh` saw."""
        self._require_known(sender)
        self.store.add(
            [
                Record(records.note_key(records.CLOSED, m.key), records.CLOSED, sender, True, {})
                for m in self.messages.values()
                if m.sender == sender and m.is_open_sos
            ]
        )

    def in_order(self) -> list[Incoming]:
        """Each open SOS first, and then the oldest first."""
        return sorted(self.messages.values(), key=lambda m: (not m.is_open_sos, m.sent_s))

    def _apply(self, note: Record) -> bool:
        key = note.key.partition(":")[2]
        if note.kind == records.SHOWN and key in self.replies:
            self.replies[key] = replace(self.replies[key], shown=True)
        elif note.kind == records.CLOSED and key in self.messages:
            self.messages[key] = replace(self.messages[key], closed=True)
        elif note.kind == records.DELIVERED and key in self.messages:
            self.messages[key] = replace(self.messages[key], delivered_unix_s=note.body["unix_s"])
        else:
            return False
        return True

    def _require_known(self, sender: str) -> None:
        if not self.store.latest(sender, records.MESSAGE, 1):
            raise InputError(f"no message has come from the sender {sender!r}")

    def _say(self, sender: str, text: str) -> None:
        if not text.strip() or len(text) > limits.TEXT_CHARACTERS:
            raise InputError(f"a text needs from 1 to {limits.TEXT_CHARACTERS} characters")
        self.store.add([records.reply(sender, text.encode(errors="replace").decode())])


def open_sos(folder: Path) -> list[Incoming]:
    """Each SOS in the store in `folder` that the crew has not closed, oldest first."""
    with contextlib.closing(Store(folder)) as store:
        inbox = Inbox(store)
        inbox.refresh()
    return [message for message in inbox.in_order() if message.is_open_sos]
