"""Fixed, known clients: Osumi's sweeps over cells, clients and ε, without the integer models.

The lower bound counts the visits that each cell needs, and their relays. Osumi's random baseline is
the best of 1,000 draws of `adjacent` with ε = 1. Ours is a single draw, so the two do not compare.
"""

from collections.abc import Iterator

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.suites.papers._hex import Trial, measure, osumi, plot_sweep

PLANNERS: tuple[tuple[str, str, dict[str, float]], ...] = (
    ("belief", "belief", {}),
    ("adjacent", "adjacent", {}),
    ("adjacent, ε = 1", "adjacent", {"epsilon": 1.0}),
    ("rolling", "rolling", {}),
    ("spiral", "spiral", {}),
)


def run(bench: Bench) -> Iterator[Results]:
    layouts = ("random",) if bench.quick else ("random", "crowded", "equal")
    count = 2 if bench.quick else None
    worlds = {
        "cells": {side**2: (side, 400) for side in (5, 7, 9, 11, 13, 15)[:count]},
        "clients": {clients: (7, clients) for clients in (100, 200, 400, 600, 800)[:count]},
    }
    sweeps = {
        swept: [
            Trial(osumi(*size, layout), name, {"planner": label, "layout": layout, swept: x}, keys)
            for layout in layouts
            for x, size in sizes.items()
            for label, name, keys in PLANNERS
        ]
        for swept, sizes in worlds.items()
    }
    sweeps["epsilon"] = [
        Trial(
            osumi(7, 400, layout, 5), "adjacent", {"layout": layout, "epsilon": e}, {"epsilon": e}
        )
        for layout in layouts
        for e in (0.0, 0.05, 0.2, 0.5, 1.0)[:count]
    ]
    for swept, trials in sweeps.items():
        rows = measure(bench, trials, bench.seeds(10))
        plot_sweep(bench, swept, rows, swept)
        yield Results(swept, f"Slots by {swept}", rows)
