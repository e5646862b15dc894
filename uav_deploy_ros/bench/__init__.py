"""Benchmarks: `uav-deploy bench SUITE`.

A suite is a module in `suites/`. The first line of its docstring describes it, and it has

    def run(bench: Bench) -> Iterator[Results]:
        times = bench.map(one_case, [(49, seed) for seed in bench.seeds(30)])
        yield Results("times", "What the table shows", [{"cells": 49, "mean_s": 0.1}, ...])

Each table is printed and written as CSV. `Bench.map` runs cases in parallel, with progress, and
resumes. `Bench.save_figure` writes a plot. `Bench.quick` asks for a run of a few seconds.
"""

from uav_deploy_ros.bench.runner import Bench
from uav_deploy_ros.bench.tables import Results, mean_and_interval

__all__ = ["Bench", "Results", "mean_and_interval"]
