"""Seeded passes of a helicopter, half of them turning: who gives way, and how near it comes.

It flies past three UAVs that hover over 2.4 km, at 25 to 65 m/s and 45 to 90 m up, and turns at up
to 6° a second.
"""

import cmath
import math
import multiprocessing
import random
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.model.aircraft import CLEARANCE_BELOW_M, Aircraft
from uav_deploy_ros.model.swarm import Phase, Table
from uav_deploy_ros.simulation.swarm.swarm import STEP_S, DeskSwarm

_MISSION = """
plan:
  {format_version: 1, kind: cover, method: default, seed: 1, height_m: 40, base: {x_m: 0, y_m: 0},
   radius_m: 60, safety_m: 23, link_m: 950, users: 3, covered: 3,
   users_m: [[800, 0], [1600, 0], [-800, 0]],
   uavs: [{x_m: 800, y_m: 0}, {x_m: 1600, y_m: 0}, {x_m: -800, y_m: 0}]}
fleet: {uavs: 3, battery_wh: 150}
end: {hold_s: 900}
"""
_ABEAM_S, _GONE_S = 85.0, 150.0
_PASSES_WITHIN_M, _WELL_OFF_M = 300.0, 1500.0


def run(bench: Bench) -> Iterator[Results]:
    passes = bench.map(flown_past, [(seed,) for seed in bench.seeds(200)])
    rows = []
    for name, turns in (("straight", False), ("turning", True)):
        uavs = [uav for each in passes for uav in each if uav["turns"] == turns]
        off = [uav for uav in uavs if uav["off_m"] >= _WELL_OFF_M]
        rows.append(
            {
                "passes": name,
                "uavs": len(uavs),
                "nearest_m": min((uav["nearest_m"] for uav in uavs), default=None),
                "too_near": sum(uav["below_m"] < CLEARANCE_BELOW_M for uav in uavs),
                "1500_m_off": len(off),
                "of_those_stayed": sum(uav["lowest_m"] > 37 for uav in off),
            }
        )
    yield Results("aircraft", f"{len(passes)} passes by three UAVs over 2.4 km", rows)


def track(seed: int) -> tuple[bool, list[Aircraft]]:
    """Whether it turns, and where it is at each step. It starts towards one of the UAVs."""
    rng = random.Random(seed)
    course = cmath.rect(rng.uniform(25, 65), rng.uniform(0, math.tau))
    place = rng.choice((800, 1600, -800)) + course / abs(course) * rng.uniform(-700, 700) * 1j
    place, up_m = place - course * _ABEAM_S, rng.uniform(45, 90)
    turns, from_s = seed % 2 == 0, _ABEAM_S + rng.uniform(-40, 10)
    rate = math.radians(rng.choice((-1, 1)) * rng.uniform(1.5, 6))
    until_s, found = from_s + math.radians(rng.uniform(30, 180)) / abs(rate), []
    for step in range(round(_GONE_S / STEP_S)):
        velocity_mps = course.real, course.imag, 0.0
        found.append(Aircraft((place.real, place.imag, up_m), 1, velocity_mps, 10.0))
        place += course * STEP_S
        course *= cmath.exp(1j * rate * STEP_S * (turns and from_s <= step * STEP_S < until_s))
    return turns, found


def flown_past(seed: int) -> list[dict[str, float]]:
    """Each pass has a copy of a swarm that has flown to its places once."""
    _on_station()
    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    child = context.Process(target=lambda: results.put(_meet(seed)))
    child.start()
    child.join()
    if child.exitcode:
        raise RuntimeError(f"the pass of seed {seed} has failed")
    return list(results.get())


@cache
def _on_station() -> DeskSwarm:
    swarm = DeskSwarm(load_text(_MISSION, Path("aircraft.yaml")))
    while swarm.status.phase is not Phase.SERVING:
        swarm.step()
    return swarm


def _meet(seed: int) -> list[dict[str, float]]:
    swarm, (turns, heard) = _on_station(), track(seed)
    figures = ("nearest_m", "off_m", "below_m", "lowest_m")
    found = [dict.fromkeys(figures, 1e6) | {"turns": turns} for _ in swarm.uavs]
    for step, aircraft in enumerate(heard):
        if step * STEP_S % 1 == 0:
            swarm.coordinator.lookout.hear(Table(swarm.now_s, (aircraft,)))
        for row, uav in zip(found, swarm.uavs.values(), strict=True):
            at_m, its_m = uav.vehicle.position_m, aircraft.position_m
            off_m = math.dist(at_m[:2], its_m[:2])
            below_m = its_m[2] - at_m[2] if off_m < _PASSES_WITHIN_M else math.inf
            now = math.dist(at_m, its_m), off_m, below_m, at_m[2]
            row |= {name: min(row[name], value) for name, value in zip(figures, now, strict=True)}
        swarm.step()
    return found
