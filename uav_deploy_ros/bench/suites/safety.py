"""Seeded whole flights, scored from their bags: the closest pass and the link uptime."""

from collections.abc import Iterator

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.flown import flown

_MISSION = """
site: {{rows: {side}, columns: {side}, cell_spacing_m: 100}}
fleet: {{uavs: {uavs}, link_range_m: 150}}
clients: {{count: {count}}}
planner: {{name: {planner}, stacking: {stacking}}}
seed: {seed}
"""
_PLANNERS = ("tours", "belief", "ga", "epsilon-greedy", "ilp")
_SHOWN = ("seed", "planner", "uavs", "outcome", "slots", "stops", "min_separation_m")


def run(bench: Bench) -> Iterator[Results]:
    missions = [_mission(seed, 3 if bench.quick else 5) for seed in bench.seeds(10)]
    rows = [
        {key: flight[key] for key in _SHOWN} | {"link_uptime_percent": 100 * flight["link_uptime"]}
        for flight in bench.map(flown, [(mission, "--no-ui") for mission in missions], alone=True)
    ]
    yield Results("safety", "Flights with links of 1.5 cell spacings and 10 m of separation", rows)


def _mission(seed: int, side: int) -> str:
    return _MISSION.format(
        side=side,
        uavs=side + seed % 3,
        count=4 * side**2,
        planner=_PLANNERS[seed % len(_PLANNERS)],
        stacking=seed % 4 == 0,
        seed=seed,
    )
