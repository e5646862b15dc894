"""Fits the power model to what the batteries reported in level flight.

Power is linear in `profile_w`, `induced_w` and `drag_ratio`, so the fit is least squares on
mean power over short windows. It frees only as many of the three as the data can tell apart.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from uav_deploy_ros.analysis.score.energy import batteries_of, step_speeds_mps
from uav_deploy_ros.analysis.score.flight import Flight
from uav_deploy_ros.analysis.score.tracks import Track
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.energy import PowerModel
from uav_deploy_ros.model.errors import InputError, RunError

TERMS = ("profile_w", "induced_w", "drag_ratio")
WINDOW_S = 5.0
LEVEL_MPS = 0.5
FEWEST_WINDOWS = 6
LARGEST_ERROR = 0.1
"""A term is fitted only if its standard error is under this share of it."""
_LEAST_NOISE = 0.005
_JUMP = 3.0
_DEAD_SHARE = 0.1
"""A current that gives less than this share of the power that flight takes is no reading."""
_ODD_RATIO = 1.5
"""Vehicles of one kind do not differ in power by this factor, but their sensors may."""
_REPORT_GAP_S = 5.0
_SAME_RESULT = "this is the embedded simulator, so the fit only finds the mission's own model again"


@dataclass(frozen=True)
class PowerFit:
    model: PowerModel
    source: str
    """`current` (volts times amperes) or `charge` (the fall in charge times the capacity)."""
    errors: dict[str, float]
    """Relative standard error of each term that was fitted alone, or of their common `scale`."""
    level_flight_s: float
    top_speed_mps: float
    """The highest mean speed of a window. Beyond it the model is an extrapolation."""
    residual_w: float
    residual_before_w: float
    notes: tuple[str, ...]


def fit_power(flights: Sequence[Flight]) -> PowerFit:
    """Start from the first flight's model. Raises `RunError` if there is too little data."""
    for flight in flights:
        if flight.metadata.get("simulator") in ("sih", "gazebo"):
            raise InputError(
                f"{flight.path}: PX4's simulated battery drains by the clock, whatever the "
                "vehicle does, so it says nothing of power; use the bag of a real flight"
            )
    base = flights[0].fleet.power
    by_charge, faults = _windows(flights, base, "charge"), list[str]()
    by_current = _trusted(_windows(flights, base, "current"), by_charge, faults)
    found = {"current": _pooled(by_current), "charge": _pooled(by_charge)}
    source = "current" if len(found["current"]) >= FEWEST_WINDOWS else "charge"
    if len(found[source]) < FEWEST_WINDOWS:
        raise RunError(
            f"{flights[0].path}: too little level flight with battery data: {len(found[source])} "
            f"stretches, and {FEWEST_WINDOWS} are needed; log a few minutes of hover and cruise, "
            "in a bag with /swarm/mission, /uavN/odom and /uavN/battery, or in a ULog"
            + "".join(f"; {fault}" for fault in faults)
        )
    widths_s, speeds_mps, power_w = found[source][:, :3].T
    terms_w = found[source][:, 3:]
    factors, errors = _solve(terms_w, power_w)
    fitted = {t: float(f"{getattr(base, t) * f:.4g}") for t, f in zip(TERMS, factors, strict=True)}
    return PowerFit(
        replace(base, **fitted),
        source,
        errors,
        float(widths_s.sum()),
        float(speeds_mps.max()),
        _rms(power_w - terms_w @ factors),
        _rms(power_w - terms_w.sum(axis=1)),
        (*faults, *_caveats(flights, source, errors, found)),
    )


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _solve(terms_w: Floats, power_w: Floats) -> tuple[Floats, dict[str, float]]:
    """A factor for each term: all three free, or the drag kept, or one factor for all."""
    for free in (3, 2):
        factors, errors = _least_squares(terms_w[:, :free], power_w, terms_w[:, free:].sum(axis=1))
        if (factors > 0).all() and (errors < LARGEST_ERROR).all():
            return np.append(factors, np.ones(3 - free)), dict(
                zip(TERMS, errors.tolist(), strict=False)
            )
    factors, errors = _least_squares(terms_w.sum(axis=1, keepdims=True), power_w, 0 * power_w)
    return np.repeat(factors, 3), {"scale": float(errors[0])}


def _least_squares(design: Floats, power_w: Floats, kept_w: Floats) -> tuple[Floats, Floats]:
    solution, _, rank, _ = np.linalg.lstsq(design, power_w - kept_w, rcond=1e-6)
    factors = np.asarray(solution, np.float64)
    if rank < design.shape[1]:
        return factors, np.full(len(factors), np.inf)
    # No battery monitor is exact, however well a few windows happen to agree.
    residual_w = _rms(power_w - kept_w - design @ factors) / np.sqrt(1 - rank / len(power_w))
    noise_w = max(residual_w, _LEAST_NOISE * float(power_w.mean()))
    spread = noise_w * np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    return factors, spread / np.maximum(np.abs(factors), 1e-12)


def _windows(flights: Sequence[Flight], base: PowerModel, source: str) -> dict[str, Floats]:
    """For each vehicle, rows of width, mean speed, measured power and the model's three terms."""
    found = {}
    for flight in flights:
        for uav in sorted(flight.tracks.keys() & flight.batteries.keys()):
            if source == "current":
                drawn = _drawn_by_current(flight.batteries[uav])
            else:
                drawn = _drawn_by_charge(flight, uav)
            rows = [_level_windows(flight.tracks[uav], base, knots) for knots in drawn]
            if any(map(len, rows)):
                name = f"UAV {uav}" + (f" of {flight.path}" if len(flights) > 1 else "")
                found[name] = np.concatenate(rows)
    return found


def _shares(windows: Floats) -> Floats:
    """Measured power over the model's, which makes windows at different speeds comparable."""
    return np.asarray(windows[:, 2] / windows[:, 3:].sum(axis=1))


def _trusted(
    by_current: dict[str, Floats], by_charge: dict[str, Floats], faults: list[str]
) -> dict[str, Floats]:
    """Without the readings of a sensor that is dead, or at odds with the other vehicles'."""
    gauged = _pooled(by_charge)
    expected = float(np.median(_shares(gauged))) if len(gauged) else None
    alive = {}
    for name, windows in by_current.items():
        dead = _shares(windows) < _DEAD_SHARE * (expected or 1.0)
        if dead.any():
            faults.append(
                f"the current of {name} gives {windows[dead, 2].mean():.0f} W over "
                f"{windows[dead, 0].sum():.0f} s of flight, which is left out: check its sensor"
            )
            # The windows on either side hold the moment at which it failed.
            dead = np.convolve(dead, np.ones(3))[1:-1] > 0
        if not dead.all():
            alive[name] = windows[~dead]
    levels = {name: float(np.median(_shares(windows))) for name, windows in alive.items()}

    def agreeing(level: float) -> list[str]:
        return [name for name in levels if 1 / _ODD_RATIO < levels[name] / level < _ODD_RATIO]

    groups = [agreeing(level) for level in levels.values()]
    kept = max(groups, key=len, default=[])
    if levels and 2 * len(kept) <= len(levels):  # With no majority, the gauges decide.
        kept = agreeing(expected) if expected else []
        if not kept:
            listed = ", ".join(f"{name} {np.median(w[:, 2]):.0f} W" for name, w in alive.items())
            raise InputError(
                f"the current sensors disagree ({listed}), and nothing shows which is right; "
                "calibrate them, and give bags of one kind of vehicle"
            )
    faults += [
        f"the current of {name} gives {levels[name] / levels[kept[0]]:.2f} times the power of "
        f"{kept[0]}, and is left out: calibrate its sensor"
        for name in levels
        if name not in kept
    ]
    return {name: alive[name] for name in kept}


def _pooled(by_vehicle: dict[str, Floats]) -> Floats:
    windows = np.concatenate([np.zeros((0, 6)), *by_vehicle.values()])
    windows = windows[windows[:, 2] > 0]
    if not len(windows):
        return windows
    # A gauge that corrects itself draws no power, and starts the next window between two steps.
    jumps = windows[:, 2] > _JUMP * np.median(windows[:, 2])
    return np.asarray(windows[~(jumps | np.roll(jumps, 1))])


def _drawn_by_current(reports: Floats) -> Iterator[Floats]:
    """Time and joules drawn so far, for each unbroken run of reports."""
    reports = reports[np.isfinite(reports[:, 2])]
    for run in np.split(reports, np.flatnonzero(np.diff(reports[:, 0]) > _REPORT_GAP_S) + 1):
        if len(run) > 1:
            power_w = np.abs(run[:, 2])  # Drivers disagree on the sign of a discharge.
            steps_j = np.diff(run[:, 0]) * (power_w[:-1] + power_w[1:]) / 2
            yield np.column_stack([run[:, 0], np.append(0, np.cumsum(steps_j))])


def _drawn_by_charge(flight: Flight, uav: int) -> Iterator[Floats]:
    """The gauge counts in whole per cent, so it is exact only at the moments that it changes."""
    for pack in batteries_of(flight.batteries[uav]) if flight.scenario else ():
        changes = pack[1:][np.diff(np.minimum.accumulate(pack[:, 1])) < 0]
        yield np.column_stack([changes[:, 0], -changes[:, 1] * flight.fleet.battery_wh * 3600])


def _level_windows(track: Track, base: PowerModel, drawn: Floats) -> Floats:
    edges = [0] if len(drawn) else []
    for at, time_s in enumerate(drawn[:, 0].tolist()):
        if time_s - drawn[edges[-1], 0] >= WINDOW_S:
            edges.append(at)
    speeds_mps = step_speeds_mps(track)
    climbs_mps = np.diff(track.positions_m[:, 2]) / track.steps_s
    unfit = ~track.flown | (np.abs(climbs_mps) > LEVEL_MPS)
    alone = [replace(base, **{other: 0.0 for other in TERMS if other != term}) for term in TERMS]
    rates = [unfit.astype(np.float64), speeds_mps, *(model.power_w(speeds_mps) for model in alone)]
    times_s, drawn_j = drawn[edges].T
    sums = [
        np.interp(times_s, track.times_s, np.append(0, np.cumsum(r * track.steps_s))) for r in rates
    ]
    widths_s = np.diff(times_s)
    unfit_share, *means = np.diff([*sums[:2], drawn_j, *sums[2:]]) / widths_s
    inside = (times_s[:-1] >= track.times_s[0]) & (times_s[1:] <= track.times_s[-1])
    return np.asarray(np.column_stack([widths_s, *means])[inside & (unfit_share < 1e-9)])


def _caveats(
    flights: Sequence[Flight], source: str, errors: dict[str, float], found: dict[str, Floats]
) -> Iterator[str]:
    if "scale" in errors:
        yield (
            "the speeds flown cannot tell the three terms apart, so all were scaled by one factor "
            "and the curve keeps its shape; record longer hovers and cruises to fit more"
        )
    elif "drag_ratio" not in errors:
        yield "drag_ratio was kept: it shows only in long cruises at two or more high speeds"
    yield (
        "tip_speed_mps, induced_speed_mps, rotor_solidity and rotor_area_m2 were kept, not fitted"
    )
    yield "speeds are over the ground, so wind bends the fit; climbs and descents are left out"
    if source == "charge":
        yield "with no current to use, power is only as right as fleet.battery_wh and the gauge"
    elif len(found["charge"]) >= FEWEST_WINDOWS:
        # Each against the model, since the two kinds of window cover different moments.
        by_current, by_charge = (
            w[:, 0] @ w[:, 2] / (w[:, 0] @ w[:, 3:].sum(axis=1)) for w in found.values()
        )
        if abs(by_current / by_charge - 1) > LARGEST_ERROR:
            capacity_wh = flights[0].fleet.battery_wh * by_current / by_charge
            yield f"the charge falls as if fleet.battery_wh were {capacity_wh:.0f}; check that key"
    if any(flight.metadata.get("simulator") == "embedded" for flight in flights):
        yield _SAME_RESULT
