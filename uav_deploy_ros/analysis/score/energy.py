"""Each UAV's energy by the power model, and what its battery reported."""

from dataclasses import dataclass

import numpy as np

from uav_deploy_ros.analysis.score.tracks import Track
from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.performance import Performance

HOVER_BELOW_MPS = 0.5
SWAP_RISE = 0.1
"""A battery that gains this much between two reports is a new one."""


@dataclass(frozen=True)
class Energy:
    hover_s: float
    flight_s: float
    hover_wh: float
    flight_wh: float
    distance_m: float


@dataclass(frozen=True)
class BatteryUse:
    used_fraction: float
    """Summed over every battery that the UAV carried, so it may exceed 1."""
    lowest_fraction: float
    landing_fraction: float | None
    """At the last touchdown."""
    swaps: int


def step_speeds_mps(track: Track) -> Floats:
    """Horizontal speed over each step: as reported, or from positions if none is."""
    if track.speeds_mps.any():
        return (track.speeds_mps[:-1] + track.speeds_mps[1:]) / 2
    return np.asarray(_step_lengths_m(track) / track.steps_s)


def _step_lengths_m(track: Track) -> Floats:
    return np.asarray(np.hypot(*np.diff(track.positions_m[:, :2], axis=0).T))


def energy_of(track: Track, performance: Performance, as_ferry: Bools) -> Energy:
    """The model is of level flight, so a vertical climb or descent counts as hover. So do the
    silences among the steps that were flown `as_ferry`, since a hover takes the most.
    """
    counted = track.flown | (as_ferry & track.airborne[:-1])
    speeds_mps, steps_s = (step_speeds_mps(track) * track.flown)[counted], track.steps_s[counted]
    steps_wh = performance.power_w(np.outer(speeds_mps, (1, 0, 0))) * steps_s / 3600
    hover = speeds_mps < HOVER_BELOW_MPS
    return Energy(
        hover_s=float(steps_s[hover].sum()),
        flight_s=float(steps_s[~hover].sum()),
        hover_wh=float(steps_wh[hover].sum()),
        flight_wh=float(steps_wh[~hover].sum()),
        distance_m=float(_step_lengths_m(track)[track.flown].sum()),
    )


def batteries_of(reports: Floats) -> list[Floats]:
    """The reports that give a charge, as fractions, in one table for each battery."""
    known = reports[(reports[:, 1] >= 0) & (reports[:, 1] <= 100)]
    if len(known) and known[:, 1].max() > 1.5:
        known[:, 1] /= 100  # Some drivers fill in per cent, although the message says 0 to 1.
    swaps = np.flatnonzero(np.diff(known[:, 1]) > SWAP_RISE) + 1
    first, *later = np.split(known, swaps)
    # PX4 refills its simulated battery over several reports at each disarming, also the last. So a
    # battery begins where its charge first falls, and one whose charge never does is none.
    falls = ((pack, np.flatnonzero(np.diff(pack[:, 1]) < 0)) for pack in later)
    return [first, *(pack[at[0] :] for pack, at in falls if len(at))] if len(known) else []


def battery_use(reports: Floats, track: Track | None) -> BatteryUse | None:
    packs = batteries_of(reports)
    if not packs:
        return None
    times_s, fractions = np.concatenate(packs)[:, :2].T
    landing = None
    if track is not None and track.airborne.any() and not track.airborne[-1]:
        down_s = track.times_s[np.flatnonzero(track.airborne)[-1] + 1]
        landing = float(fractions[max(0, np.searchsorted(times_s, down_s + 1e-4) - 1)])
    # Not the last report: PX4 refills its simulated battery, in small steps, once it has disarmed.
    used = sum(float(pack[0, 1] - pack[:, 1].min()) for pack in packs)
    return BatteryUse(used, float(fractions.min()), landing, len(packs) - 1)
