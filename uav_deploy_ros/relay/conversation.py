"""What one phone and the crew have said to each other, and what of it still waits for the crew."""

import math
import time
from collections.abc import Collection
from dataclasses import dataclass, field

from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.relay.records import Hearing
from uav_deploy_ros.relay.store import Whereabouts

_DEGREE_OF_ARC_M = 111_195.0


@dataclass(eq=False)
class Outgoing:
    """A reply from the crew, or a notice if `sender` is `EVERYONE`."""

    key: str
    sender: str
    text: str
    sent_s: float
    shown: bool = False
    """A node has sent the phone a page with this in it."""


@dataclass(eq=False)
class Incoming:
    """A message from a phone. What it says never changes, and the notes on it add up."""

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
    people_words: str = ""
    """What the sender wrote for their number, if that was more than a number."""
    heard: Hearing | None = None
    delivered_unix_s: int | None = None
    closed: bool = False
    read: bool = False
    answered: bool = False
    replies: list[Outgoing] = field(default_factory=list)
    """Those that were written when this was the last message."""
    fix: Whereabouts | None = None

    @property
    def age_s(self) -> float:
        """At least this: no time is counted while the only node that has it is off."""
        return max(0.0, time.monotonic() - self.sent_s)

    @property
    def is_open_sos(self) -> bool:
        return self.sos and not self.closed

    @property
    def is_new(self) -> bool:
        return not (self.read or self.closed)

    @property
    def is_unanswered(self) -> bool:
        return not (self.answered or self.closed)


@dataclass
class Conversation:
    sender: str
    messages: list[Incoming] = field(default_factory=list)
    """As they arrived, which need not be as they were sent."""
    revision: int = 0
    """It grows with each change."""

    def among(self, keys: Collection[str] | None) -> list[Incoming]:
        """The messages with these keys, or all."""
        found = [message for message in self.messages if keys is None or message.key in keys]
        if not found:
            raise InputError(f"the sender {self.sender} has no message with such a key")
        return found

    def read_to(self, last: Incoming) -> None:
        for message in self.messages[: self.messages.index(last) + 1]:
            message.read = True

    def answer(self, last: Incoming, reply: Outgoing) -> None:
        last.replies.append(reply)
        for message in self.messages[: self.messages.index(last) + 1]:
            message.read = message.answered = True

    def since_first_call(self) -> list[Incoming]:
        """As they were sent, from the first SOS that is open. With none, all."""
        sent = sorted(self.messages, key=lambda message: message.sent_s)
        return sent[next((at for at, message in enumerate(sent) if message.is_open_sos), 0) :]

    def whereabouts(self) -> Whereabouts | None:
        """Where to go. A vague place never replaces a typed one that it agrees with, and the
        place of an SOS gives way to that of a text only if the text's is typed and its own is not.
        """
        sent, best = self.since_first_call(), None
        for message in sent:
            if (fix := message.fix) is None:
                continue
            counts = message.is_open_sos or not sent[0].is_open_sos
            if best is None or best.origin != "typed":
                replaces = best is None or counts or fix.origin == "typed"
            else:
                replaces = counts and (fix.origin == "typed" or not _overlap(best, fix))
            best = fix if replaces else best
        return best


def _overlap(one: Whereabouts, other: Whereabouts) -> bool:
    north = one.latitude - other.latitude
    east = math.remainder(one.longitude - other.longitude, 360) * math.cos(
        math.radians(one.latitude)
    )
    return math.hypot(north, east) * _DEGREE_OF_ARC_M <= one.radius_m + other.radius_m
