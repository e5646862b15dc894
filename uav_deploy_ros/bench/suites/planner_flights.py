"""Whole flights in one process: time and energy of every planner, beside the lower bound."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.suites._crowds import fly_in_process, mission_text
from uav_deploy_ros.bench.tables import Value, mean_and_interval
from uav_deploy_ros.mission.file.schema import TOURS
from uav_deploy_ros.planning.registry import is_ours, planner_names

_CASES = (("known, still", 994), ("as in the default mission", 150))


def run(bench: Bench) -> Iterator[Results]:
    planners = (TOURS, "belief") if bench.quick else (TOURS, *filter(is_ours, planner_names()))
    rows: list[dict[str, Value]] = []
    for (clients, link_m), planner in product(_CASES, planners):
        texts = [
            mission_text(clients, link_m, planner, seed, bench.quick) for seed in bench.seeds(5)
        ]
        flights = bench.map(fly_in_process, [(text,) for text in texts])
        row: dict[str, Value] = {"clients": clients, "link_m": link_m, "planner": planner}
        row["complete"] = sum(each["complete"] for each in flights)
        for key in ("duration_s", "energy_wh"):
            row[key], row[f"{key}_ci95"] = mean_and_interval([each[key] for each in flights])
        rows.append(row | {"lower_bound_s": float(np.mean([each["least_s"] for each in flights]))})
    yield Results("planners", "From the start to the last landing, and for all UAVs together", rows)
