"""CPU time of a plan: belief against ilp, and belief's time and memory on large sites."""

import statistics
import tracemalloc
from collections.abc import Iterator
from itertools import islice

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.suites.papers._hex import SAKAMOTO, HexCase
from uav_deploy_ros.kinds.grid.slots import Slot, run_slots
from uav_deploy_ros.model.rules import Observation
from uav_deploy_ros.planning import make_planner

SLOT_S = 40.0


def run(bench: Bench) -> Iterator[Results]:
    worlds = [HexCase(5, 4, 3, 50)] if bench.quick else [SAKAMOTO[0], SAKAMOTO[2]]
    seeds = bench.seeds(3)
    cases = [(case, planner, seeds) for case in worlds for planner in ("belief", "ga", "ilp")]
    rows = bench.map(_whole_missions, cases, alone=True)
    for index, row in enumerate(rows):
        row["times_belief"] = row["mean_ms"] / rows[index - index % 3]["mean_ms"]
    yield Results("planners", "One plan, over whole missions", rows)

    sizes = [(9, 10), (28, 10)] if bench.quick else [(41, 100), (130, 100)]
    rows = bench.map(_large_site, sizes, alone=True)
    yield Results("scale", "belief over its first 12 slots, with 5 clients a cell", rows)


def _slots(case: HexCase, name: str, count: int, seed: int = 1) -> list[Slot]:
    grid, rules, crowd = case.build(seed)
    return list(islice(run_slots(grid, rules, make_planner(name, grid, rules, seed), crowd), count))


def _whole_missions(case: HexCase, name: str, seeds: range) -> dict[str, str | float]:
    times_ms = [1e3 * slot.planning_s for seed in seeds for slot in _slots(case, name, 200, seed)]
    return {
        "case": case.label,
        "planner": name,
        "plans": len(times_ms),
        "mean_ms": statistics.fmean(times_ms),
        "median_ms": statistics.median(times_ms),
        "longest_ms": max(times_ms),
    }


def _large_site(side: int, uavs: int) -> dict[str, float]:
    case = HexCase(side, uavs, 5, 5 * side**2)
    slots = _slots(case, "belief", 12)
    times_s = [slot.planning_s for slot in slots]

    # Tracing slows the planner, so memory has a run of its own. It sees numpy's arrays, but not
    # the five of a number per cell that the compiled search makes.
    grid, rules, crowd = case.build(1)
    counts = crowd.counts()
    tracemalloc.start()
    planner = make_planner("belief", grid, rules, 1)
    for slot in slots[:3]:
        seen = {cell: int(counts[cell]) for cell in grid.in_view(slot.cells)}
        planner.plan(Observation(slot.number, slot.cells, seen))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "cells": side**2,
        "uavs": uavs,
        "mean_ms": 1e3 * statistics.fmean(times_s),
        "longest_ms": 1e3 * max(times_s),
        "longest_percent_of_slot": 100 * max(times_s) / SLOT_S,
        "peak_mb": peak / 1e6,
    }
