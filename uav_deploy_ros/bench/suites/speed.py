"""Whole embedded flights: times real time with start-up included, and memory.

Memory counts a page that several processes share once.
"""

from collections.abc import Iterator

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.flown import flown
from uav_deploy_ros.bench.suites._crowds import SMALL_MISSION, large_mission

_SHOWN = (
    "planner",
    "uavs",
    "outcome",
    "slots",
    "duration_s",
    "planning_max_s",
    "wall_s",
    "cpu_s",
    "pss_mb",
    "rss_mb",
)


def run(bench: Bench) -> Iterator[Results]:
    planners = ("tours", "belief")
    cases = [*((None, "--planner", name) for name in planners), (large_mission(50),)]
    rows = [
        {key: flight[key] for key in _SHOWN}
        | {"times_real_time": flight["duration_s"] / flight["wall_s"]}
        for flight in bench.map(flown, [(SMALL_MISSION,)] if bench.quick else cases, alone=True)
    ]
    yield Results("speed", "The default mission with tours and with belief, and 50 UAVs", rows)
