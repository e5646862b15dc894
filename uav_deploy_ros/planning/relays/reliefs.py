"""Reliefs: a fresh UAV comes to stand beside a tired one, which only then leaves its station."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.battery import BatteryModel
from uav_deploy_ros.planning.relays.formation import Formation, beside_m
from uav_deploy_ros.planning.relays.homeward import linked_needs_s
from uav_deploy_ros.planning.route import BASE, Routing, vector
from uav_deploy_ros.planning.transit.envelope import Envelope

BATTERY_SPARE_S = 10.0
WORTH_A_SWAP_S = 60.0
_WORTH_A_RELIEF_S = 30.0
_EARLY_BY_S = 45.0
"""A relief is to be there this long before it must, as it may have to wait its turn on the way."""
_SLOWER = 1.15
"""What a way that keeps its links, or a shift that is cut short, takes beyond its plain sum."""
_ALOFT_EARLY_S = 90.0
"""One that is in the air already may as well set out this much sooner."""


@dataclass(frozen=True)
class Hand:
    """A UAV that may be given a job."""

    pad_m: Vector
    """At the working height."""
    left_s: float
    """Of its battery, once it is in the air."""
    busy: bool = False
    """It is not yet near the end of its route."""
    fresh_s: float = 0.0
    """What a swap would give it, if it stands on its pad and there is a spare."""
    way_s: float = 0.0
    """The time that its route still takes."""
    relied_on: bool = False
    """By another's route."""
    parked: bool = False
    """It has not begun to take off."""
    needed_s: float = 0.0
    """For how long UAVs on their way home still need it as their relay."""


class Headcount(NamedTuple):
    """With those that are no `Hand` just now."""

    uavs: int
    swapping: int
    due: int = 0
    """Those of the swapping for which the crew is not yet late."""


class Station(NamedTuple):
    """Where a UAV is to be at work, and for how much longer once it is there."""

    point_m: Vector
    stay_s: float


class Strength(NamedTuple):
    """What it takes to keep some stations manned."""

    stations: int
    uavs: int
    batteries: int


class Reliefs:
    """For one plan. It tells a relief by where it stands, and so keeps no memory."""

    def __init__(
        self,
        battery: BatteryModel,
        formation: Formation,
        hands: Mapping[int, Hand],
        fleet: Headcount,
    ) -> None:
        self.formation, self._battery, self._hands, self._fleet = formation, battery, hands, fleet
        self.relieved: set[int] = set()
        """Their relief has come, so they are out of the formation, and land."""
        self.bound: set[int] = set()
        """Reliefs that are on their way, and those that they are for."""
        self._coming: set[int] = set()

    def let_go(self, workers: Collection[int]) -> None:
        """Of two at one station, the one with less battery goes. `workers` are the fresher."""
        hands, at_m = self._hands, self.formation.at_m
        for uav in sorted(at_m.keys() - {*workers}, key=lambda uav: hands[uav].left_s):
            formation = self.formation
            for other in () if uav in {*formation.relays, *self.bound} else self._beside(uav):
                if other in workers or uav in formation.without([other]).relays:
                    if hands[uav].way_s or hands[other].way_s:
                        self.bound |= {uav, other}
                        self._coming.add(max(uav, other, key=lambda each: hands[each].way_s))
                    else:
                        self.relieved.add(uav)
                        self.formation = formation.without([uav])
                    break

    def send(self, formation: Formation, posts: Mapping[int, Station], free: set[int]) -> Routing:
        """Add to the formation's routes those of the reliefs that are due.

        `posts` are by the UAV that works there. One on its pad gets its route once it is up.
        """
        launch, swap, hands = set[int](), set[int](), self._hands
        free, swapping = free - formation.relays - self.bound, self._fleet.swapping
        for station, (start_s, need_s) in self._due(formation, posts).items() if free else ():
            point_m = posts[station].point_m if station in posts else None
            if station in self.bound or not (uav := self._best(formation, station, free)):
                continue
            hand = hands[uav]
            swaps = hand.left_s < need_s and hand.fresh_s > hand.left_s + WORTH_A_SWAP_S
            if swaps and swapping:
                swapping -= 1
                continue
            early_s = self._battery.swap_time_s * swaps if hand.parked else _ALOFT_EARLY_S
            if start_s > early_s or not (spot_m := formation.spot_beside(station, uav, point_m)):
                continue
            if uav not in formation.at_m:
                (swap if swaps else launch).add(uav)
            elif after := self._moved(formation, uav, spot_m):
                formation = after
                self._coming.add(uav)
            else:
                continue
            free.remove(uav)
            self.bound |= {uav, station}
        relieved = frozenset(self.relieved)
        sent = frozenset(self._coming & formation.routes.keys())
        return Routing(formation.routes, frozenset(launch), relieved, frozenset(swap), reliefs=sent)

    def _beside(self, uav: int) -> list[int]:
        at_m, near_m = self.formation.at_m, beside_m(self.formation.sky)
        return [other for other in at_m if 0 < math.dist(at_m[other][:2], at_m[uav][:2]) < near_m]

    def _moved(self, formation: Formation, uav: int, spot_m: Vector) -> Formation | None:
        """It relies on no other relief, which it would have to wait for."""
        coming = self._coming & formation.at_m.keys()
        if after := formation.without(coming).moved(uav, spot_m):
            for other in coming:
                after = after.with_at(other, formation.at_m[other])
        return after

    def _due(
        self, formation: Formation, posts: Mapping[int, Station]
    ) -> dict[int, tuple[float, float]]:
        """For each UAV on station that will not last, the most pressing first: how soon its
        relief must leave its pad, and the battery that the rest of the stay takes.
        """
        sky, hands, battery = formation.sky.avoiding(()), self._hands, self._battery
        stations = {hop for uav in posts for hop in formation.paths[uav]} - {BASE}
        at_m = {uav: formation.at_m[uav] for uav in stations}
        pads_m = {uav: hands[uav].pad_m for uav in stations}
        stays_s = {uav: hands[uav].way_s + post.stay_s for uav, post in posts.items()}
        needs_s = linked_needs_s(sky, battery, at_m, pads_m, stays_s)
        if not (short := [u for u in stations if hands[u].left_s < needs_s[u] + BATTERY_SPARE_S]):
            return {}
        kept_s = linked_needs_s(sky, battery, at_m, pads_m)
        trips = {uav: _trip(sky, battery, pads_m[uav], at_m[uav]) for uav in short}
        starts_s = {uav: hands[uav].left_s - kept_s[uav] - trips[uav].out_s for uav in short}
        short.sort(key=starts_s.__getitem__)
        # With few to spare, the one that is relieved now must be back in time to relieve another.
        for uav, later in reversed(
            list(zip(short, short[self._fleet.uavs - len(stations) :], strict=False))
        ):
            starts_s[uav] = min(starts_s[uav], starts_s[later] - trips[uav].round_s)
        short.sort(key=starts_s.__getitem__)
        return {uav: (starts_s[uav], needs_s[uav] + trips[uav].out_s) for uav in short}

    def _best(self, formation: Formation, station: int, free: set[int]) -> int | None:
        """Of those that get there in time and then last longer, one that is up, or the fullest."""
        sky, hands, left_s = formation.sky, self._hands, self._hands[station].left_s
        for uav in sorted(free, key=lambda uav: (hands[uav].parked, -hands[uav].left_s)):
            hand = hands[uav]
            time_s, energy_j = sky.cost(
                formation.at_m.get(uav, hand.pad_m), formation.at_m[station]
            )
            gain_s = max(hand.left_s, hand.fresh_s) - energy_j / sky.performance.hover_w + time_s
            in_time = left_s > time_s + self._battery.linked_home_s(0.0, sky.height_m)
            if in_time and gain_s > left_s + _WORTH_A_RELIEF_S:
                return uav
        return None


class _Trip(NamedTuple):
    out_s: float
    """From a pad until the tired UAV may leave."""
    round_s: float
    """Until that one is ready to take off with a fresh battery."""


def _trip(sky: Envelope, battery: BatteryModel, pad_m: Vector, station_m: Vector) -> _Trip:
    flying = sky.performance
    there_s, back_s = _SLOWER * sky.cost([pad_m, station_m], [station_m, pad_m])[0]
    out_s = float(flying.takeoff_s(sky.height_m) + there_s + _EARLY_BY_S)
    return _Trip(
        out_s, float(out_s + back_s + flying.landing_s(sky.height_m) + battery.swap_time_s)
    )


def strength(
    sky: Envelope, battery: BatteryModel, stations_m: Sequence[Vector], hold_s: float
) -> Strength | None:
    """With no station ever empty. `None` if no battery lasts the way to one and back."""
    at_m, pad_m = dict(enumerate(stations_m, 1)), vector(sky.aloft(np.zeros(2)))
    kept_s = linked_needs_s(sky, battery, at_m, dict.fromkeys(at_m, pad_m))
    trips = [_trip(sky, battery, pad_m, station_m) for station_m in stations_m]
    outs_s, rounds_s = np.reshape(trips, (-1, 2)).T
    shifts_s = battery.left_s() - outs_s - [kept_s[uav] for uav in at_m]
    # A relay is on station from before the UAVs beyond it are.
    holds_s, count = hold_s + outs_s.max(initial=0.0) - outs_s, len(stations_m)
    if (shifts_s + _EARLY_BY_S >= holds_s).all():
        return Strength(count, count, count)
    if shifts_s.min() <= _WORTH_A_RELIEF_S:
        return None
    # All set out together and tire together, so each spare UAV relieves several in turn.
    turns = np.sort(rounds_s)[::-1]
    enough = (few for few in range(1, count + 1) if turns[::few].sum() <= shifts_s.min())
    spare = next(enough, max(count, math.ceil((rounds_s / shifts_s).sum())))
    sooner_s = np.arange(count)[::-1] // spare * rounds_s.mean()
    shifts = np.ceil(_SLOWER * (holds_s + sooner_s) / shifts_s).sum()
    return Strength(count, count + spare, max(int(shifts), count + spare))
