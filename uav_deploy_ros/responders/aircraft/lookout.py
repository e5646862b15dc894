"""Which height the swarm must be under for the aircraft that it hears, and until when.

Each aircraft is taken to fly straight on. The time is passed in.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from uav_deploy_ros.model.aircraft import CLEARANCE_BELOW_M, Aircraft, Sky
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.model.swarm import Event, Level, Table
from uav_deploy_ros.model.world import World

CLOSE_M = 600.0
"""An aircraft this near to a UAV, horizontally, is close."""
NOTICE_S = 25.0
"""The swarm reacts this much earlier than a landing would need."""
CALM_S = 10.0
"""The ceiling lifts once no aircraft has asked for it for this long."""
RECEIVER_SILENT_S = 10.0
_FORGET_S, _FORGET_CLOSE_S = 30.0, 120.0
"""A low aircraft is often lost behind a hill, so one that is coming close is followed blind."""
_BASELINE_S = 3.0
_PREFER_S = 5.0
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_UNDER_GROUND_M = 100.0
"""An aircraft this far under the ground of every UAV is down in a valley."""


@dataclass
class _Contact:
    last: Aircraft
    heard_s: float
    anchor: tuple[float, Floats]
    """An earlier time and position, from which its way over the ground is measured."""
    measured_mps: Floats
    close: bool = False

    @property
    def velocity_mps(self) -> Floats:
        """As it says, unless it says nothing, or moves the other way: PX4 v1.15 reverses tracks."""
        said = np.array(self.last.velocity_mps, float)
        measured = np.nan_to_num(self.measured_mps)
        if said[:2] @ measured[:2] < -100:
            said[:2] = math.nan
        return np.asarray(np.where(np.isfinite(said), said, measured))


class Lookout:
    def __init__(
        self,
        world: World,
        performance: Performance,
        say: Callable[[Event], None],
        has_receiver: bool = False,
    ) -> None:
        self.sky = Sky(0.0)
        self.aircraft: tuple[Aircraft, ...] = ()
        """Where each is thought to be now, the most pressing first."""
        self._world, self._performance, self._say = world, performance, say
        self._contacts: dict[int, _Contact] = {}
        self._has_receiver = has_receiver
        self._receiver_s: float | None = None
        self._asked_s = -math.inf

    @property
    def has_contacts(self) -> bool:
        return bool(self._contacts)

    def hear_receiver(self, heard: Table[Aircraft]) -> None:
        """The ground receiver reports an empty sky too, which shows that it is alive."""
        self._receiver_s = heard.stamp_s
        self.hear(heard)

    def hear(self, heard: Table[Aircraft]) -> None:
        for aircraft in heard.rows:
            at_s, place_m = heard.stamp_s - aircraft.age_s, np.array(aircraft.position_m, float)
            if not np.isfinite([at_s, *place_m[:2]]).all():
                continue
            first = _Contact(aircraft, at_s, (at_s, place_m), np.full(3, math.nan))
            contact = self._contacts.setdefault(aircraft.address, first)
            # Two receivers may hear one aircraft, and only one know its height well.
            new_m, old_m = _vagueness_m(aircraft), _vagueness_m(contact.last)
            worse, better = new_m > 2 * old_m, old_m > 2 * new_m
            if at_s <= contact.heard_s + _PREFER_S * worse:
                continue
            if worse or better:
                contact.anchor[1][2] = math.nan  # A change of altimeter is no climb.
            contact.last, contact.heard_s = aircraft, at_s
            if (span_s := at_s - contact.anchor[0]) >= _BASELINE_S:
                contact.measured_mps = (place_m - contact.anchor[1]) / span_s
                contact.anchor = at_s, place_m

    def look(self, now_s: float, places_m: Floats) -> Sky:
        """`places_m` are the UAVs, each at the greater of its height and its working height."""
        ceiling_m, until_s, listed = math.inf, now_s, []
        for address, contact in list(self._contacts.items()):
            age_s = now_s - contact.heard_s
            if age_s > (_FORGET_CLOSE_S if contact.close else _FORGET_S):
                del self._contacts[address]
                continue
            velocity_mps = contact.velocity_mps
            # A climb that is not heard to go on is not counted on.
            assumed_mps = np.minimum(velocity_mps, (math.inf, math.inf, 0.0))
            position_m = contact.last.position_m + assumed_mps * age_s
            passing = self._passing(position_m, assumed_mps, contact.last.height_error_m, places_m)
            (x, y, z), (east, north, up) = position_m.tolist(), velocity_mps.tolist()
            aircraft = replace(
                contact.last,
                position_m=(x, y, z),
                velocity_mps=(east, north, up),
                age_s=age_s,
                close_in_s=passing[0] if passing else math.nan,
            )
            if passing:
                ceiling_m, until_s = min(ceiling_m, passing[2]), max(until_s, now_s + passing[1])
                if not contact.close:
                    self._say(Event(now_s, "aircraft", describe(aircraft), Level.WARNING))
            contact.close = passing is not None
            listed.append(aircraft)
        self.aircraft = tuple(sorted(listed, key=_urgency))
        if ceiling_m < math.inf:
            # It only ever comes down while it lasts, so that the swarm does not bob up and down.
            self._asked_s, until_s = now_s, until_s + CALM_S
            ceiling_m = min(ceiling_m, self.sky.ceiling_m)
        elif now_s - self._asked_s < CALM_S:
            ceiling_m, until_s = self.sky.ceiling_m, self._asked_s + CALM_S
        else:
            until_s = math.nan
            if self.sky.ceiling_m < math.inf:
                self._say(Event(now_s, "aircraft", "No aircraft is close any more"))
        self.sky = Sky(now_s, ceiling_m, until_s, self._silence_s(now_s))
        return self.sky

    def _passing(
        self, position_m: Floats, velocity_mps: Floats, error_m: float, places_m: Floats
    ) -> tuple[float, float, float] | None:
        """In how long it comes close and leaves again, and the ceiling that it asks for."""
        if not len(places_m):
            return None
        ground_m = self._world.ground_m(places_m)
        landings_s = map(self._performance.landing_s, places_m[:, 2] - ground_m, ground_m)
        ahead_s = max(landings_s) + NOTICE_S
        offsets_m, level_mps = places_m[:, :2] - position_m[:2], velocity_mps[:2]
        speed2 = max(float(level_mps @ level_mps), 1e-6)
        nearest_s = offsets_m @ level_mps / speed2
        spare_m2 = CLOSE_M**2 - (offsets_m**2).sum(axis=1) + nearest_s**2 * speed2
        half_s = np.sqrt(np.maximum(spare_m2, 0) / speed2)
        enters_s, leaves_s = nearest_s - half_s, nearest_s + half_s
        met = (spare_m2 > 0) & (leaves_s > 0) & (enters_s < ahead_s)
        if not met.any() or position_m[2] + error_m < ground_m.min() - _UNDER_GROUND_M:
            return None
        leave_s = min(float(leaves_s[met].max()), ahead_s + _FORGET_CLOSE_S)
        lowest_m = position_m[2] + velocity_mps[2] * min(leave_s, ahead_s) - error_m
        ceiling_m = float(lowest_m) - CLEARANCE_BELOW_M if math.isfinite(lowest_m) else -math.inf
        if ceiling_m >= places_m[met, 2].max():
            return None
        return max(0.0, float(enters_s[met].min())), leave_s, ceiling_m

    def _silence_s(self, now_s: float) -> float:
        if self._receiver_s is None:
            self._receiver_s = now_s
        silent_s = now_s - self._receiver_s
        return silent_s if self._has_receiver and silent_s > RECEIVER_SILENT_S else 0.0


def describe(aircraft: Aircraft) -> str:
    """An aircraft that is close, or soon will be, for the crew."""
    east_m, north_m, up_m = aircraft.position_m
    bearing = _COMPASS[round(math.degrees(math.atan2(east_m, north_m)) / 45) % 8]
    height = (
        f"{abs(up_m):.0f} ± {aircraft.height_error_m:.0f} m {'above' if up_m >= 0 else 'below'} it"
        if math.isfinite(up_m)
        else "at an unknown height"
    )
    when = f"will be close in {aircraft.close_in_s:.0f} s" if aircraft.close_in_s else "is close"
    where = f"{math.hypot(east_m, north_m) / 1000:.1f} km {bearing} of the base"
    return f"Aircraft {aircraft.name} {when}: {where}, {height}"


def _vagueness_m(aircraft: Aircraft) -> float:
    return aircraft.height_error_m if math.isfinite(aircraft.position_m[2]) else math.inf


def _urgency(aircraft: Aircraft) -> tuple[float, float]:
    soon_s = math.inf if math.isnan(aircraft.close_in_s) else aircraft.close_in_s
    return soon_s, math.hypot(*aircraft.position_m[:2])
