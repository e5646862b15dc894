"""Whole embedded flights: times real time with start-up included, and memory."""

from collections.abc import Iterator

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.flown import flown

_SMALL = "{site: {rows: 3, columns: 3}, fleet: {uavs: 2}, clients: {count: 10}}"
_LARGE = """
site: {rows: 11, columns: 11, cell_spacing_m: 100}
fleet: {uavs: 30, link_range_m: 150}
clients: {count: 400}
"""
_SHOWN = (
    "planner",
    "uavs",
    "outcome",
    "slots",
    "duration_s",
    "wall_s",
    "cpu_s",
    "pss_mb",
    "rss_mb",
)


def run(bench: Bench) -> Iterator[Results]:
    planners = ("belief", "ga", "epsilon-greedy", "ilp")
    cases = [*((None, "--planner", name) for name in planners), (_LARGE,)]
    rows = [
        {key: flight[key] for key in _SHOWN}
        | {"times_real_time": flight["duration_s"] / flight["wall_s"]}
        for flight in bench.map(flown, [(_SMALL,)] if bench.quick else cases, alone=True)
    ]
    yield Results("speed", "The default mission with each planner, and 30 UAVs", rows)
