"""What the base's relay knows, as a flight needs it: clients, their places, and urgent cells."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np

from uav_deploy_ros.flight.hearing.circle import PHONE_POWER_DBM, SHARED_ERROR_DB
from uav_deploy_ros.flight.hearing.link_loss import LinkLoss
from uav_deploy_ros.flight.hearing.placing import Moment as Moment
from uav_deploy_ros.flight.hearing.placing import Placer
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.phones import EARSHOT_DB
from uav_deploy_ros.model.swarm import HeardClient, Table
from uav_deploy_ros.model.vehicle import NOWHERE
from uav_deploy_ros.relay.bulletins import Bulletin
from uav_deploy_ros.relay.conversation import Incoming
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.store import Whereabouts

WAITS_FOR_A_MESSAGE_S = 120.0
"""A phone that has joined and sent nothing for this long no longer keeps a UAV over it."""
BULLETIN_FRESH_S = 5.0
_REPLY_SHOWN_WITHIN_S = 3.0
_SERVED_IS_TOLD_S = 10.0
_HOVERING_WITHIN_M = 10.0
_SIGNAL_LAGS_S, _STEADY_WITHIN_DB = 0.3, 1.0
_ON_A_BORDER = 0.25


def faintest_sign_dbm(scenario: Scenario) -> float:
    """A weaker one is from beyond earshot, unless the radio model is far off."""
    return PHONE_POWER_DBM - scenario.mission.radio.client_budget_db - EARSHOT_DB - SHARED_ERROR_DB


class PhoneFeed:
    """Call `note` as time passes, and the rest after each. `counts` says who is a client."""

    def __init__(
        self, scenario: Scenario, inbox: Inbox, counts: Callable[[str], bool] = lambda _: True
    ) -> None:
        self.link_loss = LinkLoss(scenario)
        self._scenario, self._site, self._inbox = scenario, scenario.site, inbox
        self._counts = counts
        self._placer = Placer(scenario, inbox)
        self._editions: dict[int, tuple[str, int]] = {}
        self._joined_s: dict[str, float] = {}
        self._written: dict[str, Incoming] = {}
        """Each sender's newest message, or the newest that has a place."""
        self._served: dict[str, tuple[float, HeardClient]] = {}
        self._urged: set[str] = set()
        self._signs_told: dict[str, float] = {}
        """By the run of a relay, the time of the last one."""
        self._behind = False

    def note(self, moment: Moment) -> None:
        """Also takes in what has reached the base, and stores where it came from."""
        self._placer.note(moment)
        self._behind |= self._inbox.refresh()
        if self._placer.place():
            self._behind |= self._inbox.refresh()
        if self._behind:
            self._inbox.confirm()
            newest_last = sorted(
                self._inbox.messages.values(), key=lambda m: (bool(m.fix), m.sent_s)
            )
            self._written = {message.sender: message for message in newest_last}
            self._behind = False  # Only now, so that a write that failed is tried again.

    def reports(self, bulletins: Mapping[int, Bulletin]) -> dict[int, Table[HeardClient]]:
        """By node, for the bulletins that are new. Their signals go to `link_loss`.

        A row with no id is a sign of life.
        """
        now, reports = self._placer.now, {}
        fresh = {n: b for n, b in bulletins.items() if now.wall_s - b.made_s < BULLETIN_FRESH_S}
        holding = {who for b in fresh.values() for who, waits in (b.phones or {}).items() if waits}
        self._note_served(holding)
        nodes = {b.mesh_mac: node for node, b in bulletins.items()}
        zero_dbm = self._scenario.mission.radio.relay_sensitivity_dbm
        for node, news in fresh.items():
            then = self._placer.at(news.made_s)
            if then is None or self._editions.get(node) == news.edition:
                continue
            self._editions[node] = news.edition
            self._placer.hear(news)
            if (signals := news.signals_dbm) is not None:
                margins_db = {nodes[m]: dbm - zero_dbm for m, dbm in signals.items() if m in nodes}
                margins_db |= {n: math.nan for n in margins_db if not self._steady(node, n, then)}
                sure_m = {n: at for n, at in then.positions_m.items() if not then.doubts_m.get(n)}
                self.link_loss.hear(then.time_s, node, margins_db, sure_m)
            place_m = self._listening_at(node, then, now)
            if place_m is not None and (news.phones is not None or node == 0):
                rows = list(self._heard(news.phones or {}, place_m, holding))
                rows += [HeardClient(place_m)] * self._has_new_sign(news)
                since_s = now.wall_s - _SERVED_IS_TOLD_S if node == 0 else math.inf
                told = {row.id for row in rows}
                # The base speaks for those whose UAV has flown on, or is lost.
                rows += [r for at, r in self._served.values() if at > since_s and r.id not in told]
                reports[node] = Table(then.time_s, tuple(rows))
        return reports

    def urgent_cells(self, finished: Collection[int] = ()) -> Iterator[tuple[int, str]]:
        """Once each, with the reason: an SOS, and a reply whose phone no UAV is over.

        An SOS from before this flight calls no UAV to a cell that an earlier one has `finished`.
        """
        overdue_s = self._placer.now.wall_s - _REPLY_SHOWN_WITHIN_S
        calls = [(m.key, m, "An SOS") for m in self._inbox.messages.values() if m.is_open_sos]
        calls += [
            (reply.key, self._written[reply.sender], "A reply for a phone")
            for reply in self._inbox.replies.values()
            if not reply.shown and reply.sent_s < overdue_s and reply.sender in self._written
        ]
        for key, message, why in calls:
            if key not in self._urged and message.fix:
                self._urged.add(key)
                fix = message.fix
                is_typed = fix.origin == "typed"
                place_m = (self._place_m(fix) if is_typed else self._heard_at_m(message, fix))[:2]
                own = int(self._site.cells_at(place_m)[0])
                if key == message.key and own in finished and not self._placer.at(message.sent_s):
                    continue
                gaps_m = np.linalg.norm(self._site.centres_m - place_m, axis=1)
                near = np.flatnonzero(gaps_m < gaps_m.min() + _ON_A_BORDER * self._site.spacing_m)
                # Heard by a UAV on its way across a border, a phone may be on either side.
                either = near.tolist() if own >= 0 and key != message.key else []
                yield from ((cell, why) for cell in dict.fromkeys([own, *either]))

    def _has_new_sign(self, news: Bulletin) -> bool:
        run, faintest_dbm = news.edition[0], faintest_sign_dbm(self._scenario)
        last_s = max((at_s for at_s, dbm in news.signs or () if dbm >= faintest_dbm), default=-1)
        told_s, self._signs_told[run] = self._signs_told.get(run, -1), last_s
        return last_s > told_s

    def _steady(self, node: int, other: int, then: Moment) -> bool:
        """A signal is a mean of the recent past, so a link that changes fast is misread."""
        world, before = self._scenario.world, self._placer.at(then.wall_s - _SIGNAL_LAGS_S) or then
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
                place_m = self._heard_at_m(self._written[sender], fix)
                row = HeardClient(place_m, _client_id(sender), True)
                self._served[sender] = self._placer.now.wall_s, row

    def _heard(
        self, phones: Mapping[str, bool], place_m: Vector, holding: set[str]
    ) -> Iterator[HeardClient]:
        now_s = self._placer.now.time_s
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

    def _heard_at_m(self, message: Incoming, fix: Whereabouts) -> Vector:
        """Where a UAV has reached that phone. Its own place may be in no cell."""
        at_m = self._placer.heard_at_m(message)
        return self._under((*at_m, 0.0)) if at_m else self._place_m(fix)

    def _under(self, at_m: Vector) -> Vector:
        return at_m[0], at_m[1], float(self._scenario.world.ground_m(at_m))

    def _place_m(self, fix: Whereabouts) -> Vector:
        return self._under(self._site.frame.to_map(fix.latitude, fix.longitude, 0.0))


def _client_id(sender: str) -> int:
    return int(sender, 16) % 2**31
