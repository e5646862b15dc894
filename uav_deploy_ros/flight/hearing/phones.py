"""What the base's relay knows, as a flight needs it: clients, their places, and urgent cells.

The relay counts in wall time and knows no positions. The flight's own tracks supply both.
"""

import bisect
import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from uav_deploy_ros.flight.hearing.link_loss import LinkLoss
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site import derive
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.swarm import HeardClient, Table
from uav_deploy_ros.model.vehicle import NOWHERE
from uav_deploy_ros.relay.bulletins import Bulletin
from uav_deploy_ros.relay.inbox import Inbox, Incoming
from uav_deploy_ros.relay.store import Whereabouts

WAITS_FOR_A_MESSAGE_S = 120.0
"""A phone that has joined and sent nothing for this long no longer keeps a UAV over it."""
BULLETIN_FRESH_S = 5.0
_REPLY_SHOWN_WITHIN_S = 3.0
_SERVED_IS_TOLD_S = 10.0
_HOVERING_WITHIN_M = 10.0
_TYPED_WITHIN_M = 2000.0
"""Typed coordinates that are farther from the node that heard them are taken for a slip."""
_TYPED_RADIUS_M = 15.0
_SIGNAL_LAGS_S, _STEADY_WITHIN_DB = 0.3, 1.0
_ON_A_BORDER = 0.25
_KEPT_MOMENTS = 40_000
_DEGREES = re.compile(r"(-?\d{1,2}\.\d{3,})°?\s*([NS]?)[\s,;]+(-?\d{1,3}\.\d{3,})°?\s*([EW]?)\b")


class Moment(NamedTuple):
    wall_s: float
    time_s: float
    positions_m: Mapping[int, Vector]
    """Where each UAV was last known to be."""


class PhoneFeed:
    """Call `note` as time passes, and the rest after each. `counts` says who is a client."""

    def __init__(
        self, scenario: Scenario, inbox: Inbox, counts: Callable[[str], bool] = lambda _: True
    ) -> None:
        self.link_loss = LinkLoss(scenario)
        self._scenario, self._site, self._inbox = scenario, scenario.site, inbox
        self._counts = counts
        heard_m = derive.ground_radius_m(scenario.mission, scenario.height_m, scenario.height_m)
        self._radius_m = round(max(heard_m, scenario.site.spacing_m / math.sqrt(3)))
        self._moments: list[Moment] = []
        self._editions: dict[int, tuple[str, int]] = {}
        self._joined_s: dict[str, float] = {}
        self._written: dict[str, Incoming] = {}
        """Each sender's newest message, or the newest that has a place."""
        self._served: dict[str, tuple[float, HeardClient]] = {}
        self._unplaceable: set[str] = set()
        self._urged: set[str] = set()
        self._behind = False

    def note(self, moment: Moment) -> None:
        """Also takes in what has reached the base, and stores where it came from."""
        self._moments.append(moment)
        if len(self._moments) > _KEPT_MOMENTS:
            del self._moments[1 : _KEPT_MOMENTS // 2 : 2]
        self._behind |= self._inbox.refresh()
        if not self._behind:
            return
        messages = self._inbox.messages
        new = [m for m in messages.values() if not m.fix and m.key not in self._unplaceable]
        if fixes := {m.key: fix for m in new if (fix := self._locate(m))}:
            self._inbox.store.add_fixes(fixes)
            self._inbox.refresh()
        self._unplaceable |= {m.key for m in new} - fixes.keys()
        newest_last = sorted(messages.values(), key=lambda m: (bool(m.fix), m.sent_s))
        self._written = {message.sender: message for message in newest_last}
        self._behind = False  # Only now, so that a write that failed is tried again.

    def reports(self, bulletins: Mapping[int, Bulletin]) -> dict[int, Table[HeardClient]]:
        """By node, for the bulletins that are new. Their signals go to `link_loss`."""
        now, reports = self._moments[-1], {}
        fresh = {n: b for n, b in bulletins.items() if now.wall_s - b.made_s < BULLETIN_FRESH_S}
        holding = {who for b in fresh.values() for who, waits in (b.phones or {}).items() if waits}
        self._note_served(holding)
        nodes = {b.mesh_mac: node for node, b in bulletins.items()}
        zero_dbm = self._scenario.mission.radio.relay_sensitivity_dbm
        for node, news in fresh.items():
            then = self._at(news.made_s)
            if then is None or self._editions.get(node) == news.edition:
                continue
            self._editions[node] = news.edition
            if (signals := news.signals_dbm) is not None:
                margins_db = {nodes[m]: dbm - zero_dbm for m, dbm in signals.items() if m in nodes}
                margins_db |= {n: math.nan for n in margins_db if not self._steady(node, n, then)}
                self.link_loss.hear(then.time_s, node, margins_db, then.positions_m)
            place_m = self._listening_at(node, then, now)
            if place_m is not None and (news.phones is not None or node == 0):
                rows = list(self._heard(news.phones or {}, place_m, holding))
                since_s = now.wall_s - _SERVED_IS_TOLD_S if node == 0 else math.inf
                told = {row.id for row in rows}
                # The base speaks for those whose UAV has flown on, or is lost.
                rows += [r for at, r in self._served.values() if at > since_s and r.id not in told]
                reports[node] = Table(then.time_s, tuple(rows))
        return reports

    def urgent_cells(self) -> Iterator[tuple[int, str]]:
        """Once each, with the reason: an SOS, and a reply whose phone no UAV is over."""
        overdue_s = self._moments[-1].wall_s - _REPLY_SHOWN_WITHIN_S
        calls = [(m.key, m, "An SOS") for m in self._inbox.messages.values() if m.is_open_sos]
        calls += [
            (reply.key, self._written[reply.sender], "A reply for a phone")
            for reply in self._inbox.replies.values()
            if not reply.shown and reply.sent_s < overdue_s and reply.sender in self._written
        ]
        for key, message, why in calls:
            if key not in self._urged and message.fix:
                self._urged.add(key)
                place_m = self._place_m(message.fix)[:2]
                own = int(self._site.cells_at(place_m)[0])
                gaps_m = np.linalg.norm(self._site.centres_m - place_m, axis=1)
                near = np.flatnonzero(gaps_m < gaps_m.min() + _ON_A_BORDER * self._site.spacing_m)
                # Heard by a UAV on its way across a border, a phone may be on either side.
                either = near.tolist() if own >= 0 and key != message.key else []
                yield from ((cell, why) for cell in dict.fromkeys([own, *either]))

    def _steady(self, node: int, other: int, then: Moment) -> bool:
        """A signal is a mean of the recent past, so a link that changes fast is misread."""
        world, before = self._scenario.world, self._at(then.wall_s - _SIGNAL_LAGS_S) or then
        ends_m = [
            [
                {0: world.antenna_m, **moment.positions_m}.get(end, NOWHERE)
                for moment in (before, then)
            ]
            for end in (node, other)
        ]
        return bool(np.ptp(world.link_margin_db(*ends_m)) < _STEADY_WITHIN_DB)

    def _note_served(self, holding: set[str]) -> None:
        for sender in self._written.keys() - self._served.keys() - holding:
            if (fix := self._written[sender].fix) and self._counts(sender):
                # Not where it says that it is, which may be in no cell.
                place_m = self._node_at(self._written[sender]) or self._place_m(fix)
                row = HeardClient(place_m, _client_id(sender), True)
                self._served[sender] = self._moments[-1].wall_s, row

    def _heard(
        self, phones: Mapping[str, bool], place_m: Vector, holding: set[str]
    ) -> Iterator[HeardClient]:
        now_s = self._moments[-1].time_s
        for sender in filter(self._counts, phones):
            served = sender in self._written and sender not in holding
            quiet_s = now_s - self._joined_s.setdefault(sender, now_s)
            if served or sender in holding or quiet_s < WAITS_FOR_A_MESSAGE_S:
                yield HeardClient(place_m, _client_id(sender), served)

    def _listening_at(self, node: int, then: Moment, now: Moment) -> Vector | None:
        """Only a UAV that hovers at its work can say that nobody is in a cell."""
        if node == 0:
            return 0.0, 0.0, 0.0
        if node not in then.positions_m or node not in now.positions_m:
            return None
        at_m = then.positions_m[node]
        aloft = self._scenario.world.height_m(at_m) >= self._scenario.height_m / 2
        still = math.dist(at_m, now.positions_m[node]) < _HOVERING_WITHIN_M
        return self._under(at_m) if aloft and still else None

    def _locate(self, message: Incoming) -> Whereabouts | None:
        frame, heard_m = self._site.frame, self._node_at(message)
        if found := _DEGREES.search(f"{message.place} ; {message.text}"):
            latitude = -abs(float(found[1])) if found[2] == "S" else float(found[1])
            longitude = -abs(float(found[3])) if found[4] == "W" else float(found[3])
            typed_m = frame.to_map(latitude, longitude, 0.0)
            if math.dist(typed_m[:2], (heard_m or (0.0, 0.0))[:2]) < _TYPED_WITHIN_M:
                return Whereabouts(latitude, longitude, _TYPED_RADIUS_M, "typed")
        if heard_m is None:
            return None
        latitude, longitude, _ = frame.to_global(heard_m)
        return Whereabouts(round(latitude, 6), round(longitude, 6), self._radius_m, "heard")

    def _node_at(self, message: Incoming) -> Vector | None:
        """Under the node that took it, when it did."""
        then = self._at(message.sent_s)
        if then is None or message.node == 0:
            return then and (0.0, 0.0, 0.0)
        at_m = then.positions_m.get(message.node)
        return at_m and self._under(at_m)

    def _under(self, at_m: Vector) -> Vector:
        return at_m[0], at_m[1], float(self._scenario.world.ground_m(at_m))

    def _place_m(self, fix: Whereabouts) -> Vector:
        return self._under(self._site.frame.to_map(fix.latitude, fix.longitude, 0.0))

    def _at(self, wall_s: float) -> Moment | None:
        """`None` for a time before this flight."""
        index = bisect.bisect_right(self._moments, wall_s, key=lambda moment: moment.wall_s)
        return self._moments[index - 1] if index else None


def _client_id(sender: str) -> int:
    return int(sender, 16) % 2**31
