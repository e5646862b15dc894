"""Fewest UAVs for full cover of 10 km by 10 km: the default, IGA, SGA and random."""

from collections.abc import Iterator, Sequence
from functools import partial
from statistics import fmean
from typing import Any

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.suites.papers._placement import (
    plot_columns,
    timed,
    two_panels,
    wen_problem,
)
from uav_deploy_ros.planning.placement.cover.fewest import METHODS

PAPER_USERS, PAPER_UAVS = 150, 7
Case = dict[str, dict[str, Any]]


def all_methods(users: int, seed: int) -> Case:
    problem = wen_problem(users, seed)
    case: Case = {}
    for name, method in METHODS.items():
        found, time_s = timed(name, partial(method, problem), seed)
        case[name] = {"uavs": found and len(found.uavs_m), "time_s": time_s}
        case[name] |= {"bound": found and found.lower_bound, "history": found and found.history}
    return case


def run(bench: Bench) -> Iterator[Results]:
    paper = bench.map(all_methods, [(PAPER_USERS, seed) for seed in bench.seeds(30)])
    yield Results(
        "paper",
        f"{PAPER_USERS} users, {len(paper)} seeds; the paper's IGA finds {PAPER_UAVS} UAVs",
        [_at_paper_size(name, paper) for name in METHODS],
    )
    sizes, seeds = (50, PAPER_USERS) if bench.quick else range(50, 501, 50), bench.seeds(5)
    cases = bench.map(all_methods, [(users, seed) for users in sizes for seed in seeds])
    rows = [
        _at_size(users, cases[index * len(seeds) :][: len(seeds)])
        for index, users in enumerate(sizes)
    ]
    yield Results(
        "users", f"Mean UAVs of the runs that found a placement, {len(seeds)} seeds", rows
    )

    figure, left, right = two_panels()
    plot_columns(left, rows, "users", [*METHODS, "lower_bound"], "mean UAVs")
    for name in ("iga", "sga"):
        histories = [case[name]["history"] for case in paper if case[name]["history"]]
        means = [fmean(each) for each in zip(*histories, strict=True)]
        right.plot(range(1, len(means) + 1), means, label=name, color=f"C{[*METHODS].index(name)}")
    right.axhline(fmean(_counts("default", paper)), label="default", linestyle="--")
    right.set(xlabel="generation", ylabel=f"mean fewest UAVs so far, {PAPER_USERS} users")
    right.legend(frameon=False, loc="center right")
    bench.save_figure("place", figure)


def _counts(name: str, cases: Sequence[Case]) -> list[int]:
    return [case[name]["uavs"] for case in cases if case[name]["uavs"]]


def _mean_uavs(name: str, cases: Sequence[Case]) -> float | None:
    return fmean(counts) if (counts := _counts(name, cases)) else None


def _at_paper_size(name: str, cases: Sequence[Case]) -> dict[str, Any]:
    time_s, iga_s = (fmean(case[each]["time_s"] for case in cases) for each in (name, "iga"))
    return {
        "method": name,
        "mean_uavs": _mean_uavs(name, cases),
        "seeds_with_7_or_fewer": sum(count <= PAPER_UAVS for count in _counts(name, cases)),
        "seeds_with_none": len(cases) - len(_counts(name, cases)),
        "cpu_s": time_s,
        "time_over_iga": time_s / iga_s,
        "worst_time_over_iga": max(case[name]["time_s"] / case["iga"]["time_s"] for case in cases),
    }


def _at_size(users: int, cases: Sequence[Case]) -> dict[str, Any]:
    ours = [(case["default"], case["iga"]["uavs"]) for case in cases]
    return {
        "users": users,
        **{name: _mean_uavs(name, cases) for name in METHODS},
        "lower_bound": fmean(default["bound"] for default, _ in ours),
        "default_above_iga": sum(bool(iga) and default["uavs"] > iga for default, iga in ours),
        "sga_found_none": len(cases) - len(_counts("sga", cases)),
    }
