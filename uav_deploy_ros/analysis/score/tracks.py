"""Where each UAV was, when it was in the air, and when nobody can say."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.vehicle import STALE_AFTER_S

AIRBORNE_HEIGHT_M = 1.0
"""Without the autopilot's word, a UAV this far above its pad is airborne."""
PAD_HEIGHT_M = 3.0
"""A track that starts within this of the ground starts on its pad."""
_MODELLED_PAD_HEIGHT_M = 15.0
"""The same over an elevation model, which may be this far off."""
_COLUMN_M = 5.0
"""A UAV that has not moved further from where it took off or lands is still doing so."""
_EARLY_S = 60.0
_FARTHEST_M = 2.1e7


@dataclass(frozen=True, eq=False)
class Track:
    """One UAV's fixes. A step is the straight line from one fix to the next."""

    times_s: Floats
    positions_m: Floats
    speeds_mps: Floats
    """Horizontal, as reported. All zero if the odometry has no twist."""
    tilts_deg: Floats
    airborne: Bools
    heights_m: Floats
    """Over the ground."""

    @cached_property
    def en_route(self) -> Bools:
        """The airborne fixes, without the climb from each takeoff and the descent to land."""
        chosen = self.airborne.copy()
        for start, end in runs(self.airborne):
            places_m, trip = self.positions_m[start:end, :2], chosen[start:end]
            if start > 0:
                trip &= _has_left(places_m)
            if end < len(chosen):
                trip &= _has_left(places_m[::-1])[::-1]
        return chosen

    @cached_property
    def steps_s(self) -> Floats:
        return np.diff(self.times_s)

    @cached_property
    def gap_s(self) -> float:
        """A step longer than this is a gap in telemetry, and nothing is interpolated across it."""
        usual_s = float(np.median(self.steps_s)) if len(self.steps_s) > 2 else 0.0
        return max(STALE_AFTER_S, 2.5 * usual_s)

    @cached_property
    def flown(self) -> Bools:
        """The steps that were airborne at both ends, and are no gap."""
        return self.airborne[:-1] & self.airborne[1:] & (self.steps_s <= self.gap_s)

    def flying_at(self, times_s: Floats) -> Bools:
        """Whether each time lies in a flown step."""
        padded = np.concatenate([[False], self.flown, [False]])
        return padded[np.searchsorted(self.times_s, times_s, side="right")]

    def placed_at(self, times_s: Floats) -> Bools:
        """Whether it flies or stands at a known place. One that has landed stays where it is."""
        stands = ~self.airborne
        known = (self.steps_s <= self.gap_s) | (stands[:-1] & stands[1:])
        padded = np.concatenate([stands[:1], known, stands[-1:]])
        return padded[np.searchsorted(self.times_s, times_s, side="right")]

    def positions_at(self, times_s: Floats) -> Floats:
        return np.column_stack([np.interp(times_s, self.times_s, x) for x in self.positions_m.T])


def _has_left(places_m: Floats) -> Bools:
    return np.logical_or.accumulate(np.hypot(*(places_m - places_m[0]).T) > _COLUMN_M)


def runs(mask: Bools) -> Ints:
    """Start and end (exclusive) of each run of true values, shape (n, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def in_stamp_order(table: Floats, log_lead_s: float) -> Floats:
    """Turn rows of log time, stamp and values into rows of time and values, in order.

    Stamps of zero stand for "not set", except at the very start of a simulation.
    """
    stamps_s = table[:, 1]
    stamped = stamps_s != 0
    if not stamped.any():
        if len(table) > 1:
            table[:, 1] = table[:, 0] - log_lead_s
    else:
        leading = np.arange(len(table)) < stamped.argmax()
        table = table[stamped | (leading & (stamps_s[stamped].min() <= _EARLY_S))]
    return table[np.argsort(table[:, 1], kind="stable"), 1:]


def build_tracks(
    fixes: Mapping[int, Floats],
    states: Mapping[int, Floats],
    lost_s: Mapping[int, float],
    scenario: Scenario | None = None,
) -> dict[int, Track]:
    """Take rows of time, position, horizontal velocity and the quaternion's x and y."""
    tracks = {}
    on_pad_m = _MODELLED_PAD_HEIGHT_M if scenario and scenario.relief else PAD_HEIGHT_M
    for uav, rows in fixes.items():
        rows = rows[(np.abs(rows[:, 1:4]) < _FARTHEST_M).all(axis=1)]
        rows = rows[np.diff(rows[:, 0], append=np.inf) > 0]
        if len(rows):
            times_s, positions_m = rows[:, 0].copy(), np.asfortranarray(rows[:, 1:4])
            extras = np.nan_to_num(rows[:, 4:], posinf=0, neginf=0).clip(-1e3, 1e3)
            tilts = 2 * np.arcsin(np.hypot(extras[:, 2], extras[:, 3]).clip(max=1))
            heights_m = scenario.world.height_m(positions_m) if scenario else positions_m[:, 2]
            pad_m = heights_m[0] if abs(heights_m[0]) <= on_pad_m else 0.0
            high = heights_m > pad_m + AIRBORNE_HEIGHT_M
            airborne = _airborne(times_s, high, states.get(uav), lost_s.get(uav, math.inf))
            speeds_mps = np.hypot(extras[:, 0], extras[:, 1])
            tracks[uav] = Track(
                times_s, positions_m, speeds_mps, np.degrees(tilts), airborne, heights_m
            )
    return tracks


def _airborne(times_s: Floats, high: Bools, states: Floats | None, lost_s: float) -> Bools:
    if states is None:
        return high
    latest = np.searchsorted(states[:, 0], times_s + 1e-4) - 1
    told = (latest >= 0) & (times_s - states[latest, 0] <= STALE_AFTER_S)
    # A wreck on the ground may never detect that it has landed.
    in_air = (states[latest, 1] > 0) & (high | (times_s < lost_s))
    return np.where(told, in_air, high)
