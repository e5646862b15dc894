"""Fixed, known clients: both integer models against adjacent and belief. Minutes for each seed."""

from collections.abc import Iterator

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.suites.papers._hex import Trial, measure, osumi, plot_sweep

LARGEST_GROUPED_SIDE = 7
"""`ilp-grouped` solves about 50 models a slot."""


def run(bench: Bench) -> Iterator[Results]:
    small = [osumi(3, 40, uavs=3), osumi(5, 40, uavs=3)]
    trials = [
        Trial(case, planner, {"layout": case.layout, "cells": case.side**2})
        for case in (small if bench.quick else map(osumi, (5, 7, 11, 15)))
        for planner in ("belief", "adjacent", "ilp", "ilp-grouped")
        if planner != "ilp-grouped" or case.side <= LARGEST_GROUPED_SIDE
    ]
    rows = measure(bench, trials, bench.seeds(10))
    plot_sweep(bench, "cells", rows, "cells")
    yield Results("cells", "Slots by cells", rows)
