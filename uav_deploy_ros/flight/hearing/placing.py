"""Where each message is from: coordinates that its sender typed, or the circle of what was heard.

The relay counts in wall time and knows no positions. The flight's own tracks supply both.
"""

import bisect
import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import shapely

from uav_deploy_ros.flight.hearing.circle import PhoneRadio, Reading
from uav_deploy_ros.importers.typed import typed_place
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.model.links.radio import ENVIRONMENTS
from uav_deploy_ros.relay.bulletins import Bulletin
from uav_deploy_ros.relay.conversation import Incoming
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.store import Whereabouts

TYPED_WITHIN_M = 2000.0
"""Typed coordinates that are farther from the node that heard them are taken for a slip."""
STAYS_PUT_S = 30.0
"""Signals from this long before and after a message narrow its circle."""
_WALKS_MPS = 1.4
_KEPT_MOMENTS = 40_000
_KEPT_READINGS = 600
_PLACED_AT_ONCE = 50


class Moment(NamedTuple):
    wall_s: float
    time_s: float
    positions_m: Mapping[int, Vector]
    """Where each UAV was last known to be, or where a ferry should be."""
    doubts_m: Mapping[int, float] = {}
    """How far from there one may be that is not heard."""


def typed_fix(message: Incoming, near: MapFrame | None, within_m: float) -> Whereabouts | None:
    found = (typed_place(words, near, within_m) for words in (message.place, message.text))
    return next((Whereabouts(*place, "typed") for place in found if place), None)


def typed_fix_at_site(message: Incoming, site: Site) -> Whereabouts | None:
    """For a message of which nothing says where it was heard."""
    reach_m = float(shapely.hausdorff_distance(shapely.Point(0, 0), site.area))
    return typed_fix(message, site.frame, reach_m + TYPED_WITHIN_M)


class Placer:
    """Call `note` as time passes, `hear` with each new bulletin, and `place` after a refresh."""

    def __init__(self, scenario: Scenario, inbox: Inbox) -> None:
        self._scenario, self._inbox = scenario, inbox
        keys = scenario.mission.radio
        self._radio = PhoneRadio(
            keys.frequency_hz, ENVIRONMENTS[keys.environment], keys.phone_budget_db
        )
        self._moments: list[Moment] = []
        self._began_s: dict[str, float] = {}
        """The wall time at which each run of a relay began."""
        self._twins: set[str] = set()
        self._readings: dict[str, deque[tuple[float, str, Reading]]] = {}
        self._known = 0
        self._due_s: dict[str, float] = {}
        """By key, the mission time at which a message is to be placed, or placed again."""
        self._unheard: dict[str, list[str]] = {}
        """By run, the messages that wait for its first bulletin."""

    @property
    def now(self) -> Moment:
        return self._moments[-1]

    def note(self, moment: Moment) -> None:
        self._moments.append(moment)
        if len(self._moments) > _KEPT_MOMENTS:
            del self._moments[1 : _KEPT_MOMENTS // 2 : 2]

    def at(self, wall_s: float) -> Moment | None:
        """`None` for a time before this flight."""
        index = bisect.bisect_right(self._moments, wall_s, key=lambda moment: moment.wall_s)
        return self._moments[index - 1] if index else None

    def hear(self, news: Bulletin) -> None:
        run = news.edition[0]
        if news.up_s is not None:  # Time on the way only ever makes a bulletin seem later.
            self._began_s[run] = min(news.made_s - news.up_s, self._began_s.get(run, math.inf))
            self._due_s |= dict.fromkeys(self._unheard.pop(run, ()), -math.inf)
        if (then := self.at(news.made_s)) and (node := self._reading(news.node, then)):
            for sender, signal_dbm in (news.phones_dbm or {}).items():
                kept = self._readings.setdefault(sender, deque(maxlen=_KEPT_READINGS))
                kept.append((then.time_s, run, node._replace(signal_dbm=signal_dbm)))

    def place(self) -> bool:
        """Store the places that are due, each SOS first. Says whether there were any."""
        self._take_in()
        messages = self._inbox.messages
        due = [messages[key] for key, due_s in self._due_s.items() if due_s <= self.now.time_s]
        due = sorted(due, key=lambda message: not message.sos)[:_PLACED_AT_ONCE]
        fixes = {m.key: fix for m in due if (fix := self._locate(m)) != m.fix}
        if fixes:
            self._inbox.store.add_fixes(fixes)
        for message in due:  # Only now, so that a write that failed is tried again.
            del self._due_s[message.key]
            if message.heard and message.heard.run not in self._began_s:
                self._unheard.setdefault(message.heard.run, []).append(message.key)
            then = self._taken(message)
            if message.sos and then and self.now.time_s < then.time_s + STAYS_PUT_S:
                self._due_s[message.key] = then.time_s + STAYS_PUT_S
        return bool(fixes)

    def heard_at_m(self, message: Incoming) -> tuple[float, float] | None:
        """Under the node that took it, when it did."""
        then = self._taken(message)
        node = then and self._reading(message.node, then)
        return node and (node.east_m, node.north_m)

    def _take_in(self) -> None:
        inbox = self._inbox
        if len(inbox.messages) > self._known:
            new = list(inbox.messages.values())[self._known :]
            self._due_s |= {message.key: -math.inf for message in new if not message.fix}
            self._known = len(inbox.messages)
        twins = {run for _, fault in inbox.faults.values() for run in fault.body.get("runs", ())}
        if twins != self._twins:
            self._twins = twins
            doubtful = (m for m in inbox.messages.values() if m.heard and m.heard.run in twins)
            self._due_s |= {m.key: -math.inf for m in doubtful if m.fix and m.fix.origin == "heard"}

    def _taken(self, message: Incoming) -> Moment | None:
        """`None` if it is not known when that was, or by which of two nodes with one number."""
        if message.heard is None:
            return self.at(message.sent_s)
        run, up_s, _ = message.heard
        known = run in self._began_s and run not in self._twins
        return self.at(self._began_s[run] + up_s) if known else None

    def _reading(self, node: int, then: Moment) -> Reading | None:
        if node == 0:
            return Reading(0.0, 0.0, self._scenario.mission.site.antenna_m)
        at_m = then.positions_m.get(node)
        return at_m and Reading(*at_m[:2], float(self._scenario.world.height_m(at_m)))

    def _locate(self, message: Incoming) -> Whereabouts | None:
        frame, then = self._scenario.site.frame, self._taken(message)
        if then is None or (node := self._reading(message.node, then)) is None:
            return typed_fix_at_site(message, self._scenario.site)
        under = MapFrame(*frame.to_global((node.east_m, node.north_m, 0.0)))
        if typed := typed_fix(message, under, TYPED_WITHIN_M):
            return typed
        others = sorted(
            (abs(time_s - then.time_s), reading)
            for time_s, run, reading in self._readings.get(message.sender, ())
            if abs(time_s - then.time_s) <= STAYS_PUT_S and run not in self._twins
        )
        own = node._replace(signal_dbm=message.heard and message.heard.signal_dbm)
        circle = self._radio.circle([own, *(reading for _, reading in others)])
        walked_m = _WALKS_MPS * others[-1][0] if others else 0.0
        latitude, longitude, _ = frame.to_global((circle.east_m, circle.north_m, 0.0))
        radius_m = 10 * math.ceil(
            (circle.radius_m + walked_m + then.doubts_m.get(message.node, 0.0)) / 10
        )
        return Whereabouts(round(latitude, 6), round(longitude, 6), radius_m, "heard")
