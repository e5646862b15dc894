"""Whole embedded flights of tours, scored from their bags, beside what `check` said.

belief flies the same missions in one process, where it has no preflight and no delays to lose by.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.flown import flown
from uav_deploy_ros.bench.suites._crowds import fly_in_process, mission_text
from uav_deploy_ros.bench.tables import Value, mean_and_interval
from uav_deploy_ros.kinds.grid.bound import least_time_s
from uav_deploy_ros.kinds.loading import load_scenario, load_text
from uav_deploy_ros.mission.file.schema import TOURS
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.simulation.swarm.forecast import forecast

_CASES = (
    ("known, still", 994),
    ("known, still", 400),
    ("known, still", 150),
    ("unknown, still", 994),
    ("unknown, walking", 994),
)
_REHEARSE_S = 60.0
_TITLE = "Means over the seeds, and the worst pass and uptime"


def run(bench: Bench) -> Iterator[Results]:
    rows: list[dict[str, Value]] = []
    if bench.mission:
        load_scenario(bench.mission)  # A fault in it is named before the long part.
    for clients, link_m in _CASES[: 1 if bench.quick else None]:
        tours, belief = (
            [(mission_text(clients, link_m, name, seed, bench.quick),) for seed in bench.seeds(10)]
            for name in (TOURS, "belief")
        )
        # One flight at a time, as each fills the machine. Mission time is simulated, so it resumes.
        flights = [bench.map(whole_flight, [case])[0] for case in tours]
        belief_s = np.mean([each["duration_s"] for each in bench.map(fly_in_process, belief)])
        rows.append(
            {"clients": clients, "link_m": link_m, **scored(flights), "belief_s": float(belief_s)}
        )
    yield Results("tours", _TITLE, rows)
    if path := bench.mission and bench.mission.resolve():
        # These are never resumed, since the file may have changed.
        flights = bench.map(own_flight, [(str(path), seed) for seed in bench.seeds(10)], alone=True)
        yield Results("mission", _TITLE, [{"mission": path.name, **scored(flights)}])


def whole_flight(text: str) -> dict[str, Any]:
    return _said(load_text(text, Path("mission.yaml"))) | flown(text, "--no-ui")


def own_flight(path: str, seed: int) -> dict[str, Any]:
    said = _said(load_scenario(Path(path), seed=seed))
    return said | flown(None, path, "--seed", str(seed), "--no-ui")


def _said(scenario: Scenario) -> dict[str, float]:
    return {
        "check_s": forecast(scenario, _REHEARSE_S).duration_s,
        "least_s": least_time_s(scenario),
    }


def scored(flights: list[dict[str, Any]]) -> dict[str, Value]:
    def every(key: str) -> list[float]:
        return [each[key] for each in flights]

    duration_s, half_s = mean_and_interval(every("duration_s"))
    return {
        "complete": sum(each["outcome"] == "complete" for each in flights),
        "duration_s": duration_s,
        "ci95": half_s,
        "check_s": float(np.mean(every("check_s"))),
        "lower_bound_s": float(np.mean(every("least_s"))),
        "closest_m": min(every("min_separation_m")),
        "uptime_percent": 100 * min(every("link_uptime")),
    }
