"""Moving clients on 9×9 cells: sweeps over UAVs, movement range and ε."""

from collections.abc import Iterator
from dataclasses import replace

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.suites.papers._hex import SAKAMOTO, Trial, measure, plot_sweep

GREEDY = ("epsilon-greedy", "epsilon-greedy-standard")
PLANNERS = (*GREEDY, "ga", "belief")


def run(bench: Bench) -> Iterator[Results]:
    worlds = SAKAMOTO[:1] if bench.quick else (SAKAMOTO[1], SAKAMOTO[4])
    step = 3 if bench.quick else 1
    sweeps = {
        "uavs": [
            Trial(replace(case, uavs=uavs), planner, {"layout": case.layout, "uavs": uavs})
            for case in worlds
            for uavs in (7, 9, 12, 15)[::step]
            for planner in PLANNERS
        ],
        "move_range": [
            Trial(replace(case, move_range=k), planner, {"layout": case.layout, "move_range": k})
            for case in worlds[:1]
            for k in (2, 3, 5, 7)[::step]
            for planner in PLANNERS
        ],
        "epsilon": [
            Trial(case, planner, {"layout": case.layout, "epsilon": e}, {"epsilon": e})
            for case in worlds[:1]
            for e in (0.05, 0.3, 0.6, 1.0)[::step]
            for planner in GREEDY
        ],
    }
    for swept, trials in sweeps.items():
        rows = measure(bench, trials, bench.seeds(30))
        plot_sweep(bench, swept, rows, swept)
        yield Results(swept, f"Slots by {swept}", rows)
