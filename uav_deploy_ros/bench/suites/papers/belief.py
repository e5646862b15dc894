"""The belief planner: Sakamoto's cases on 200 seeds, fixed clients, and awkward clients."""

from collections.abc import Iterator
from dataclasses import replace

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.suites.papers._hex import SAKAMOTO, Trial, measure, osumi

_USUAL = SAKAMOTO[0]
AWKWARD = {
    "stand still": replace(_USUAL, move_probability=0.0),
    "stand still, told 0.8": replace(_USUAL, move_probability=0.0, told_probability=0.8),
    "move, told 0": replace(_USUAL, told_probability=0.0),
    "crowd one corner": replace(_USUAL, layout="corner"),
    "drift to 2 hotspots": replace(_USUAL, client_keys={"hotspots": 2}),
    "8 more in each of 20 slots": replace(
        _USUAL, client_keys={"arrivals_per_slot": 8, "arrival_slots": 20}
    ),
}


def run(bench: Bench) -> Iterator[Results]:
    worlds = SAKAMOTO[:1] if bench.quick else SAKAMOTO
    trials = [Trial(case, "belief", {"case": case.label}) for case in worlds]
    yield Results("moving", "Moving clients", measure(bench, trials, bench.seeds(200)))

    trials = [replace(trial, case=replace(trial.case, known=True)) for trial in trials]
    yield Results("shown", "The same, all cells shown", measure(bench, trials, bench.seeds(30)))

    sides = (7,) if bench.quick else (7, 11, 15)
    trials = [Trial(osumi(side), "belief", {"cells": side**2}) for side in sides]
    rows = measure(bench, trials, bench.seeds(30))
    yield Results("fixed", "400 fixed, known clients and 13 UAVs, with the lower bound", rows)

    trials = [
        Trial(case, planner, {"clients": label})
        for label, case in AWKWARD.items()
        for planner in (("belief",) if bench.quick else ("belief", "ga", "epsilon-greedy"))
    ]
    yield Results("awkward", "7×7 cells, 200 clients", measure(bench, trials, bench.seeds(10)))
