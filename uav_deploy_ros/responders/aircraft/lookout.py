"""Which places lie in the way of the aircraft that are heard, and under what height each must be.

An aircraft's way is its track, widened for a turn that it may yet begin. Once it turns, it is
taken to roll out anywhere in that turn. The time is passed in.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from uav_deploy_ros.model.aircraft import CLEARANCE_BELOW_M, Aircraft, Sky
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.model.swarm import Event, Level, Table
from uav_deploy_ros.model.words import from_base
from uav_deploy_ros.model.world import World

CLOSE_M = 600.0
"""An aircraft this near to a UAV, horizontally, is close."""
TURN_ROOM_M = 400.0
"""The most that is added to `CLOSE_M` on either side of a track."""
_VEERS, _STRAYS_MPS = 0.25, 6.0
"""That room grows by this share of the way flown, and at least this fast."""
_TURNING_DEG_S, _STEERS_MPS = 0.75, 10.0
_ROLL_OUTS = np.radians(np.arange(0, 181, 15))[:, None]
_TRACK_STEP_S = 2.0
NOTICE_S = 25.0
"""The swarm reacts this much earlier than a landing would need."""
CALM_S = 10.0
"""The ceiling lifts once no aircraft has asked for it for this long."""
RECEIVER_SILENT_S = 10.0
_FORGET_S, _FORGET_CLOSE_S = 30.0, 120.0
"""A low aircraft is often lost behind a hill, so one that is coming close is followed blind."""
_BASELINE_S, _TURN_BASELINE_S = 3.0, 1.9
_OWN_WITHIN_M, _OWN_AFTER_S = 50.0, 10.0
_PREFER_S = 5.0
_UNDER_GROUND_M = 100.0
"""An aircraft this far under a UAV's ground is down in a valley. Under its own, it is wrong."""


@dataclass
class _Contact:
    last: Aircraft
    heard_s: float
    anchor: tuple[float, Floats]
    """An earlier time and position, from which its way over the ground is measured."""
    measured_mps: Floats
    close: bool = False
    course: tuple[float, complex] = (-math.inf, 0j)
    """An earlier time and level velocity, from which its turn is measured."""
    turn_rad_s: float = 0.0
    apart_s: float = math.nan
    """When it was last away from our own UAVs. Infinite once it is known to be one of them."""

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
        self.ceilings_m: Floats = np.zeros(0)
        """For each place that was looked at. It only comes down while it lasts."""
        self.aircraft: tuple[Aircraft, ...] = ()
        """Where each is thought to be now, the most pressing first."""
        self._world, self._performance, self._say = world, performance, say
        self._contacts: dict[int, _Contact] = {}
        self._has_receiver = has_receiver
        self._receiver_s: float | None = None
        self._asked_s: Floats = np.zeros(0)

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
            if (span_s := at_s - contact.course[0]) >= _TURN_BASELINE_S:
                was, course = contact.course[1], complex(*contact.velocity_mps[:2])
                steers = min(abs(was), abs(course)) >= _STEERS_MPS
                contact.turn_rad_s = cmath.phase(course / was) / span_s if steers else 0.0
                contact.course = at_s, course

    def look(self, now_s: float, places_m: Floats, own_m: Floats | None = None) -> Sky:
        """`places_m` keep their order from call to call, and are NaN where there is none.

        `own_m` are our own UAVs, which may broadcast too.
        """
        if len(places_m) != len(self.ceilings_m):
            self.ceilings_m, self._asked_s = np.full((2, len(places_m)), math.inf)
        asked_m, until_s, listed = np.full(len(places_m), math.inf), now_s, []
        known = np.isfinite(places_m).all(axis=1)
        for address, contact in list(self._contacts.items()):
            age_s = now_s - contact.heard_s
            if age_s > (_FORGET_CLOSE_S if contact.close else _FORGET_S):
                del self._contacts[address]
                continue
            if own_m is not None and _is_ours(contact, own_m, now_s):
                continue
            aircraft = self._carried_on(contact, age_s)
            passing = self._passing(aircraft, contact.turn_rad_s, places_m[known])
            if passing:
                aircraft = replace(aircraft, close_in_s=passing[0])
                until_s = max(until_s, now_s + passing[1])
                asked_m[known] = np.minimum(asked_m[known], passing[2])
                if not contact.close:
                    self._say(Event(now_s, "aircraft", describe(aircraft), Level.WARNING))
            contact.close = passing is not None
            listed.append(aircraft)
        self.aircraft = tuple(sorted(listed, key=_urgency))
        self._asked_s[asked_m < math.inf] = now_s
        lasts = now_s - self._asked_s < CALM_S
        self.ceilings_m = np.where(lasts, np.minimum(self.ceilings_m, asked_m), math.inf)
        ceiling_m = float(self.ceilings_m.min(initial=math.inf))
        if ceiling_m == math.inf > self.sky.ceiling_m:
            self._say(Event(now_s, "aircraft", "No aircraft is close any more"))
        until_s = until_s + CALM_S if ceiling_m < math.inf else math.nan
        self.sky = Sky(now_s, ceiling_m, until_s, self._silence_s(now_s))
        return self.sky

    def _carried_on(self, contact: _Contact, age_s: float) -> Aircraft:
        """Neither a climb that is not heard to go on counts, nor a height under the ground."""
        velocity_mps = contact.velocity_mps
        assumed_mps = np.minimum(velocity_mps, (math.inf, math.inf, 0.0))
        position_m = contact.last.position_m + assumed_mps * age_s
        track_m = position_m + np.linspace(0, _FORGET_CLOSE_S, 25)[:, None] * velocity_mps
        highest_m = contact.last.position_m[2] + contact.last.height_error_m
        if highest_m < self._world.ground_m(track_m).min() - _UNDER_GROUND_M:
            position_m[2] = math.nan
        (x, y, z), (east, north, up) = position_m.tolist(), velocity_mps.tolist()
        return replace(
            contact.last, position_m=(x, y, z), velocity_mps=(east, north, up), age_s=age_s
        )

    def _passing(
        self, aircraft: Aircraft, turn_rad_s: float, places_m: Floats
    ) -> tuple[float, float, Floats] | None:
        """In how long it comes close and leaves again, and the ceiling over each place."""
        if not len(places_m):
            return None
        ground_m = self._world.ground_m(places_m)
        landings_s = map(self._performance.landing_s, places_m[:, 2] - ground_m, ground_m)
        times_s = np.arange(0, max(landings_s) + NOTICE_S + _TRACK_STEP_S, _TRACK_STEP_S)
        speed_mps = math.hypot(*aircraft.velocity_mps[:2])
        grown_m = max(_VEERS * speed_mps, _STRAYS_MPS) * (times_s + aircraft.age_s)
        tracks = _tracks(aircraft, turn_rad_s, times_s)
        gaps_m = np.abs((places_m[:, :2] @ (1, 1j))[:, None, None] - tracks).min(axis=1)
        met = gaps_m < CLOSE_M + np.minimum(grown_m, TURN_ROOM_M)
        leaves_s, up_m = (met * times_s).max(axis=1), aircraft.position_m[2]
        lowest_m = up_m + min(aircraft.velocity_mps[2], 0.0) * leaves_s - aircraft.height_error_m
        ceilings_m = np.where(np.isnan(lowest_m), -math.inf, lowest_m - CLEARANCE_BELOW_M)
        in_valley = up_m + aircraft.height_error_m < ground_m - _UNDER_GROUND_M
        named = met.any(axis=1) & ~in_valley & (ceilings_m < places_m[:, 2])
        if not named.any():
            return None
        close = (gaps_m[named] < CLOSE_M).any(axis=0)
        enters = close if close.any() else gaps_m[named].min(axis=0) == gaps_m[named].min()
        enters_s = float(times_s[enters.argmax()])
        return enters_s, float(leaves_s[named].max()), np.where(named, ceilings_m, math.inf)

    def _silence_s(self, now_s: float) -> float:
        if self._receiver_s is None:
            self._receiver_s = now_s
        silent_s = now_s - self._receiver_s
        return silent_s if self._has_receiver and silent_s > RECEIVER_SILENT_S else 0.0


def _tracks(aircraft: Aircraft, turn_rad_s: float, times_s: Floats) -> Floats:
    """Where it may be at these times, as east plus north times i. One row for each track."""
    start, course = complex(*aircraft.position_m[:2]), complex(*aircraft.velocity_mps[:2])
    if abs(turn_rad_s) < math.radians(_TURNING_DEG_S):
        return np.asarray(start + course * times_s[None])
    turning_s = np.minimum(times_s, _ROLL_OUTS / abs(turn_rad_s))
    heading = np.exp(1j * turn_rad_s * turning_s)
    arcs_s = (heading - 1) / (1j * turn_rad_s) + heading * (times_s - turning_s)
    return np.asarray(start + course * arcs_s)


def _is_ours(contact: _Contact, own_m: Floats, now_s: float) -> bool:
    """One that says it is a UAV, and stays with one of ours."""
    if not contact.last.uncrewed or contact.apart_s == math.inf:
        return contact.last.uncrewed
    near = (np.hypot(*(own_m - contact.last.position_m).T[:2]) < _OWN_WITHIN_M).any()
    if not near or math.isnan(contact.apart_s):
        contact.apart_s = now_s
    elif now_s - contact.apart_s > _OWN_AFTER_S:
        contact.apart_s = math.inf
    return bool(near)


def describe(aircraft: Aircraft) -> str:
    """An aircraft that is close, or soon will be, for the crew."""
    east_m, north_m, up_m = aircraft.position_m
    height = (
        f"{abs(up_m):.0f} ± {aircraft.height_error_m:.0f} m {'above' if up_m >= 0 else 'below'} it"
        if math.isfinite(up_m)
        else "at an unknown height"
    )
    when = f"will be close in {aircraft.close_in_s:.0f} s" if aircraft.close_in_s else "is close"
    where = from_base(round(east_m, -1), round(north_m, -1))
    return f"Aircraft {aircraft.name} {when}: {where}, {height}"


def _vagueness_m(aircraft: Aircraft) -> float:
    return aircraft.height_error_m if math.isfinite(aircraft.position_m[2]) else math.inf


def _urgency(aircraft: Aircraft) -> tuple[float, float]:
    soon_s = math.inf if math.isnan(aircraft.close_in_s) else aircraft.close_in_s
    return soon_s, math.hypot(*aircraft.position_m[:2])
