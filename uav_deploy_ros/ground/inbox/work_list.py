"""An inbox as the page lists it: a row for each sender, with whoever has waited longest first."""

import time

from uav_deploy_ros.ground.state import Json
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.relay.conversation import Conversation, Incoming, Outgoing
from uav_deploy_ros.relay.faults import fault_text
from uav_deploy_ros.relay.inbox import NAME_LETTERS, Inbox

LINES_OF_A_SENDER = 10
"""The newest. The routes and `uav-deploy messages` have them all."""
CALLS_OF_A_SENDER = 50
"""The oldest open SOS, which are shown beside those. Closing them brings up the next."""
_COUNTED = {"open_sos": "sos", "new": "new", "unanswered": "unanswered"}
NO_MAIL: Json = {"messages": 0, "senders": [], "notices": [], "faults": []}
NO_MAIL |= dict.fromkeys(_COUNTED, 0)


class WorkList:
    """With no site, places are in metres from the first of them."""

    def __init__(self, site: Site | None) -> None:
        self.frame = site.frame if site else None
        self._site = site
        self._rows: dict[str, tuple[tuple[int, str], Json]] = {}

    def state(self, inbox: Inbox) -> Json:
        """Only the rows that have changed are made again."""
        for sender, name in _names(sorted(inbox.conversations)).items():
            talk = inbox.conversations[sender]
            if sender not in self._rows or self._rows[sender][0] != (talk.revision, name):
                self._rows[sender] = (talk.revision, name), self._row(talk, name)
        rows = sorted((row for _, row in self._rows.values()), key=_rank)
        notices = [reply for reply in inbox.replies.values() if not reply.sender]
        faults = {fault_text(fault): _unix_s(at_s) for at_s, fault in inbox.faults.values()}
        return {
            "messages": len(inbox.messages),
            **{total: sum(bool(row[mark]) for row in rows) for total, mark in _COUNTED.items()},
            "senders": rows,
            "notices": list(map(_line, notices[-LINES_OF_A_SENDER:])),
            "faults": [{"text": text, "unix_s": unix_s} for text, unix_s in faults.items()],
        }

    def _row(self, talk: Conversation, name: str) -> Json:
        said: list[Incoming | Outgoing] = []
        for message in talk.messages:
            said += [message, *message.replies]
        calls = [message for message in talk.messages if message.is_open_sos]
        waiting = [message for message in talk.messages if message.is_unanswered]
        shown = {*calls[:CALLS_OF_A_SENDER], *said[-LINES_OF_A_SENDER:], talk.messages[-1]}
        fix, place_m = talk.whereabouts(), None
        if fix:
            self.frame = self.frame or MapFrame(fix.latitude, fix.longitude)
            place_m = self.frame.to_map(fix.latitude, fix.longitude, 0.0)[:2]
        since_s = min((message.sent_s for message in calls or waiting), default=None)
        return {
            "sender": talk.sender,
            "name": name,
            "sos": bool(calls),
            "new": sum(message.is_new for message in talk.messages),
            "unanswered": len(waiting),
            "waits_since_unix_s": None if since_s is None else _unix_s(since_s),
            "written_unix_s": _unix_s(max(message.sent_s for message in talk.messages)),
            "position_m": place_m and [round(metres) for metres in place_m],
            "radius_m": fix and fix.radius_m,
            "origin": fix and fix.origin,
            "cell": int(self._site.cells_at(place_m)[0]) if place_m and self._site else None,
            "earlier": len(said) - len(shown),
            "lines": [_line(each) for each in sorted(shown, key=lambda each: each.sent_s)],
        }


def _rank(row: Json) -> tuple[bool, bool, float]:
    """Each open SOS, then others who wait, and then the rest, newest first."""
    since_s = row["waits_since_unix_s"]
    return not row["sos"], since_s is None, -row["written_unix_s"] if since_s is None else since_s


def _names(senders: list[str]) -> dict[str, str]:
    """Of sorted senders, each as short as tells it from the others."""
    names = {}
    for before, sender, after in zip(["", *senders], senders, [*senders[1:], ""], strict=False):
        starts = (sender[:letters] for letters in range(NAME_LETTERS, len(sender)))
        own = (s for s in starts if not (before.startswith(s) or after.startswith(s)))
        names[sender] = next(own, sender)
    return names


def _line(said: Incoming | Outgoing) -> Json:
    line = {"key": said.key, "text": said.text, "unix_s": _unix_s(said.sent_s)}
    if isinstance(said, Outgoing):
        return line | {"kind": "shown" if said.shown else "sent"}
    return line | {
        "kind": "closed" if said.closed else "sos" if said.sos else "text",
        "new": said.is_new,
        "place": said.place,
        "people": said.people_words or said.people,
        "fix": said.fix,
    }


def _unix_s(wall_s: float) -> float:
    return round(time.time() - time.monotonic() + wall_s, 2)
