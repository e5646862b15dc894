"""Whole flights of the default mission: the time and energy of belief against ga."""

from collections.abc import Iterator
from typing import Any

from uav_deploy_ros.bench import Bench, Results, mean_and_interval
from uav_deploy_ros.bench.flown import flown
from uav_deploy_ros.bench.tables import Value
from uav_deploy_ros.model.errors import RunError

PLANNERS = ("belief", "ga")
MEASURES = ("slots", "duration_s", "energy_wh")
SAFETY = ("stops", "min_separation_m", "link_uptime")
SMALL = "site: {rows: 3, columns: 3}\nfleet: {uavs: 3}\nclients: {count: 20}\n"


def run(bench: Bench) -> Iterator[Results]:
    mission = SMALL if bench.quick else None
    # One flight at a time, as each fills the machine. Mission time is simulated, so it can resume.
    flights = [
        bench.map(_fly, [(mission, planner, seed)])[0]
        for seed in bench.seeds(5)
        for planner in PLANNERS
    ]
    yield Results("flights", "Each flight", flights)

    rows: list[dict[str, Value]] = []
    for key in MEASURES:
        row: dict[str, Value] = {"measure": key}
        means = []
        for planner in PLANNERS:
            mean, half = mean_and_interval([f[key] for f in flights if f["planner"] == planner])
            row |= {planner: mean, f"{planner}_ci95": half}
            means.append(mean)
        rows.append(row | {"ratio": means[0] / means[1]})
    yield Results("means", "Means, and belief as a share of ga", rows)


def _fly(mission: str | None, planner: str, seed: int) -> dict[str, Any]:
    summary = flown(mission, "--no-ui", "--planner", planner, "--seed", str(seed))
    if summary["outcome"] != "complete":
        raise RunError(f"the flight of {planner} with seed {seed} ended as {summary['outcome']}")
    return {key: summary[key] for key in ("planner", "seed", *MEASURES, *SAFETY)}
