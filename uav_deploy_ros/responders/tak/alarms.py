"""Each sender's open SOS as an emergency on TAK.

TAK Server repeats the first version of an emergency until it is cancelled, whatever comes later
under its uid. So a change is a cancellation and a new alarm, and the store keeps what TAK was last
told, for whichever program later has to cancel it.
"""

import asyncio
import contextlib
import math
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import NamedTuple

from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.conversation import Conversation, Incoming
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.store import Store, Whereabouts
from uav_deploy_ros.responders.tak.address import tak_address
from uav_deploy_ros.responders.tak.cot import cot_event, shown_callsign
from uav_deploy_ros.responders.tak.sender import RESEND_MARKER_S, send_once

SOS_TYPE, SOS_ENDED_TYPE = "b-a-o-tbl", "b-a-o-can"
_ALARM_STALE_S = 600
_NEWEST_MESSAGES = 4


class Alarm(NamedTuple):
    address: str
    simulated: bool
    latitude: float
    longitude: float
    error_m: float
    remarks: str


class Alarms:
    """For one thread. A store that cannot be read just now cancels no SOS.

    `site` is the base, with the radius of all the site. An SOS with no place stands there.
    """

    def __init__(self, folder: Path, address: str, site: Whereabouts, simulated: bool) -> None:
        self._folder, self._address, self._site, self._simulated = folder, address, site, simulated
        self._inbox: Inbox | None = None
        self._wanted: dict[str, Alarm] = {}
        self._told: dict[str, Alarm] = {}
        """What the server surely has, or may have."""
        self._sent_s: dict[str, float] = {}
        self._under_way: dict[str, Alarm | None] = {}
        self._in_doubt: set[str] = set()
        self._noted: dict[str, Alarm | None] = {}

    def start_afresh(self) -> None:
        """After a new connection all is sent again, and what was under way may not have come."""
        self._in_doubt |= self._under_way.keys()
        self._sent_s, self._under_way = {}, {}

    def events(self, wall_s: float, ending: bool = False) -> list[bytes]:
        """Asking again on the same connection says that the last ones were sent.

        At its `ending` a rehearsal cancels all that it raised.
        """
        self.sent()
        self._refresh()
        wanted, due = {} if ending and self._simulated else self._wanted, []
        for sender in {**wanted, **self._told}:
            alarm, told = wanted.get(sender), self._told.get(sender)
            if told and (told != alarm or sender in self._in_doubt):
                due.append(_event(sender, told, ended=True))
                self._under_way[sender] = alarm
            elif wall_s - self._sent_s.get(sender, -math.inf) < RESEND_MARKER_S and told:
                continue
            if alarm:
                due.append(_event(sender, alarm, ended=False))
                self._sent_s[sender], self._told[sender] = wall_s, alarm
        self._in_doubt.clear()
        self._note()
        return due

    def sent(self) -> None:
        for sender, alarm in self._under_way.items():
            if alarm is None:
                del self._told[sender]
        self._under_way = {}
        self._note()

    def _refresh(self) -> None:
        with contextlib.suppress(InputError, RunError):
            if self._inbox is None:
                (inbox := Inbox(Store(self._folder))).refresh()
                self._told = {s: a for s, a in _raised(inbox).items() if a.address == self._address}
                self._inbox, self._noted = inbox, dict(self._told)
            elif not self._inbox.refresh():
                return
            talks = self._inbox.conversations.values()
            self._wanted = {t.sender: self._alarm(t) for t in talks if _is_calling(t)}

    def _note(self) -> None:
        """A change counts only once it is sent, so that the next flight makes good a lost one."""
        settled = {*self._noted, *self._told} - self._under_way.keys() - self._in_doubt
        now = {sender: self._told.get(sender) for sender in settled}
        changed = {sender: it for sender, it in now.items() if it != self._noted.get(sender)}
        if changed and self._inbox:
            with contextlib.suppress(InputError, RunError):
                self._inbox.store.add([_record(sender, it) for sender, it in changed.items()])
                self._noted |= changed

    def _alarm(self, talk: Conversation) -> Alarm:
        first, *later = talk.since_first_call()
        newest = later[-_NEWEST_MESSAGES:]
        calls = [message for message in later if message.is_open_sos and message not in newest]
        said = "\nThen: ".join(map(_words, (first, *calls[-_NEWEST_MESSAGES:], *newest)))
        if (fix := talk.whereabouts()) is None:
            said = f"POSITION UNKNOWN: this marker stands at the swarm's base.\n{said}"
        return Alarm(self._address, self._simulated, *(fix or self._site)[:3], said)


def cancel_closed(inbox: Inbox) -> None:
    """With no flight: cancel each alarm whose SOS is closed, at the server where it was raised."""
    ended: dict[str, dict[str, Alarm]] = {}
    for sender, alarm in _raised(inbox).items():
        if sender in inbox.conversations and not _is_calling(inbox.conversations[sender]):
            ended.setdefault(alarm.address, {})[sender] = alarm
    for address, alarms in ended.items():
        events = [_event(sender, alarm, ended=True) for sender, alarm in alarms.items()]
        try:
            asyncio.run(send_once(tak_address(address), events))
        except (InputError, RunError) as error:
            raise RunError(f"a closed SOS still alarms on TAK at {address}: {error}") from None
        inbox.store.add([_record(sender, None) for sender in alarms])


def _is_calling(talk: Conversation) -> bool:
    return any(message.is_open_sos for message in talk.messages)


def _raised(inbox: Inbox) -> dict[str, Alarm]:
    return {sender: Alarm(*told) for sender, told in inbox.alarms.items()}


def _record(sender: str, alarm: Alarm | None) -> records.Record:
    return records.revision(records.ALARM, sender, told=alarm)


def _words(message: Incoming) -> str:
    people = message.people_words or message.people
    words = [message.text, message.place and f"Place: {message.place}"]
    words.append("" if people is None else f"People: {people}")
    return "\n".join(filter(None, words)) or "SOS"


def _event(sender: str, alarm: Alarm, ended: bool) -> bytes:
    """Its uid names no flight: an SOS outlasts one, and the next must not mark it a second time."""
    callsign = f"SOS {sender[:8]}"
    emergency = ET.Element("emergency", {"cancel": "true"} if ended else {"type": "911 Alert"})
    emergency.text = shown_callsign(callsign, alarm.simulated)
    return cot_event(
        f"sos-{sender}",
        SOS_ENDED_TYPE if ended else SOS_TYPE,
        callsign,
        (alarm.latitude, alarm.longitude, alarm.error_m, None),
        alarm.remarks,
        _ALARM_STALE_S,
        alarm.simulated,
        emergency,
    )
