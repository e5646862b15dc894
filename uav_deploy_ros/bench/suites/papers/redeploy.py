"""Redeploying 7 UAVs to new users: the default against the modified IGA."""

from collections.abc import Iterator
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.suites.papers._placement import (
    plot_columns,
    timed,
    two_panels,
    wen_problem,
)
from uav_deploy_ros.planning.placement.cover.genetic import modified_iga
from uav_deploy_ros.planning.placement.cover.redeploy import METHODS, redeploy
from uav_deploy_ros.planning.placement.search import Search

FLEET = 7
EXPERIMENTS = {(500, 12): (79.8, 89.6, 8.5), (300, 10): (None, 100.0, 3.8)}
"""By users and side in km: the paper's percent covered before and after, and its flight in km."""


def both_methods(users: int, side_km: int, seed: int) -> dict[str, Any]:
    """The UAVs begin where 7 cover the most of 150 users in the middle 10 km."""
    first = modified_iga(wen_problem(150, seed), FLEET, Search(np.random.default_rng(seed)))
    assert first is not None, "7 UAVs fit in 10 km"
    problem, old_m = wen_problem(users, seed, 1000.0 * side_km), first.uavs_m
    case: dict[str, Any] = {"seed": seed, "before": 100 * problem.covered(old_m).mean()}
    for name in METHODS:
        found, time_s = timed(f"re-{name}", partial(redeploy, problem, old_m, name), seed)
        case[name] = 100 * problem.covered(found.uavs_m).mean()
        case[f"{name}_flight_km"] = np.hypot(*(found.uavs_m - old_m).T).sum() / 1000
        case[f"{name}_cpu_s"] = time_s
        if found.history:
            case["history"] = [100 * covered / users for covered in found.history]
    return case


def run(bench: Bench) -> Iterator[Results]:
    summary: list[dict[str, Any]] = []
    shown: list[dict[str, Any]] = []
    for (users, side_km), paper in list(EXPERIMENTS.items())[: 1 if bench.quick else None]:
        seeds = bench.seeds(10 if shown else 20)
        cases = bench.map(both_methods, [(users, side_km, seed) for seed in seeds])
        shown = shown or cases
        row = {"users": users, "side_km": side_km, "seeds": len(seeds)}
        row |= {key: fmean(c[key] for c in cases) for key in cases[0].keys() - {"seed", "history"}}
        summary.append(
            {key: row[key] for key in ("users", "side_km", "seeds", "before", *METHODS)}
            | {"default_below_iga": sum(case["default"] < case["iga"] for case in cases)}
            | dict(zip(("paper_before", "paper_after", "paper_flight_km"), paper, strict=True))
            | {key: row[key] for key in sorted(row) if key.endswith(("flight_km", "cpu_s"))}
        )
    rows = [{key: case[key] for key in ("seed", "before", *METHODS)} for case in shown]
    yield Results("seeds", "Percent of 500 users covered in 12 km by 12 km", rows)
    yield Results("summary", "Mean percent covered, beside the paper's single runs", summary)

    figure, left, right = two_panels()
    plot_columns(left, rows, "seed", [*METHODS, "before"], "percent of 500 users covered")
    left.set_xticks([row["seed"] for row in rows][:: 1 + len(rows) // 12])
    means = np.mean([case["history"] for case in shown], axis=0)
    right.plot(np.arange(len(means)) + 1, means, color="C1", label="iga")
    right.axhline(summary[0]["default"], linestyle="--", label="default")
    right.axhline(summary[0]["paper_after"], color="k", linestyle=":", label="the paper")
    right.set(xlabel="generation", ylabel="mean percent covered")
    right.legend(frameon=False)
    bench.save_figure("redeploy", figure)
