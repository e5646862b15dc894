"""Least-energy hover points: the default, SaDEVPS, DEVIPS and DEEM, beside the paper's table."""

from collections.abc import Iterator, Sequence
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.suites.papers._placement import (
    plot_columns,
    timed,
    two_panels,
    zhang_problem,
)
from uav_deploy_ros.planning.placement.hover.evolution import EVALUATIONS
from uav_deploy_ros.planning.placement.hover.least_energy import METHODS, place_hover_points

PAPER_MJ = {100: 1.5830, 200: 2.9623, 300: 4.3319, 400: 6.0931, 500: 7.2723}
"""SaDEVPS in Table II of Zhang et al., by users."""
_SAMPLES = np.geomspace(1000, EVALUATIONS, 30)
Case = dict[str, dict[str, Any]]


def methods(users: int, on_circle: bool, seed: int) -> Case:
    problem, case = zhang_problem(users, seed, on_circle), {}
    for name in METHODS if on_circle else ("default", "sadevps"):
        found, time_s = timed(f"hover-{name}", partial(place_hover_points, problem, name), seed)
        case[name] = {"mj": found.energy_j / 1e6, "time_s": time_s}
        if found.history:
            case[name]["history"] = (
                np.interp(_SAMPLES, *np.transpose(found.history)) / 1e6
            ).tolist()
    return case


def run(bench: Bench) -> Iterator[Results]:
    circle = _cases(bench, [100] if bench.quick else list(PAPER_MJ), True, 10)
    rows = [
        _row(users, cases)
        | {"paper": PAPER_MJ[users]}
        | {"sadevps_off_paper_percent": 100 * (_mean(cases, "sadevps") / PAPER_MJ[users] - 1)}
        for users, cases in circle.items()
    ]
    yield Results("circle", "Mean energy in MJ on the circle; savings are against SaDEVPS", rows)
    area = _cases(bench, [100] if bench.quick else [100, 300, 500], False, 5)
    yield Results(
        "anywhere",
        "Mean energy in MJ anywhere in the area, flight included",
        [_row(users, cases) for users, cases in area.items()],
    )

    figure, left, right = two_panels()
    plot_columns(left, rows, "users", [*METHODS, "paper"], "mean energy (MJ)")
    users, cases = max(circle.items())
    right.axhline(_mean(cases, "default"), linestyle="--", label="default")
    for index, name in list(enumerate(METHODS))[1:]:
        means = np.mean([case[name]["history"] for case in cases], axis=0)
        right.semilogx(_SAMPLES, means, color=f"C{index}", label=name)
    right.set(xlabel="evaluations", ylabel=f"mean energy (MJ), {users} users")
    right.legend(frameon=False)
    bench.save_figure("hover", figure)


def _cases(bench: Bench, sizes: list[int], on_circle: bool, seeds: int) -> dict[int, list[Case]]:
    return {
        users: bench.map(methods, [(users, on_circle, seed) for seed in bench.seeds(seeds)])
        for users in sizes
    }


def _mean(cases: Sequence[Case], name: str, key: str = "mj") -> float:
    return fmean(case[name][key] for case in cases)


def _row(users: int, cases: Sequence[Case]) -> dict[str, Any]:
    savings = [100 * (1 - case["default"]["mj"] / case["sadevps"]["mj"]) for case in cases]
    return {
        "users": users,
        **{name: _mean(cases, name) for name in cases[0]},
        "saved_percent": 100 * (1 - _mean(cases, "default") / _mean(cases, "sadevps")),
        "least_saved_percent": min(savings),
        "sadevps_cpu_s": _mean(cases, "sadevps", "time_s"),
        "time_over_sadevps": _mean(cases, "default", "time_s") / _mean(cases, "sadevps", "time_s"),
    }
