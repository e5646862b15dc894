"""Sakamoto's largest case as a mission: its slots with each setting of belief, and with ilp."""

from collections.abc import Iterator
from itertools import islice

from uav_deploy_ros.bench.runner import Bench
from uav_deploy_ros.bench.suites.papers._hex import MOST_SLOTS
from uav_deploy_ros.bench.tables import Results, Value, mean_and_interval
from uav_deploy_ros.kinds.grid.planner import mission_planner
from uav_deploy_ros.kinds.grid.slots import run_slots
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.simulation.people.population import Population

_MISSION = """
site: {{rows: {side}, columns: {side}}}
fleet: {{uavs: {side}}}
clients: {{count: {clients}}}
planner: {{move_range: 5, {planner}}}
seed: {seed}
"""
_SETTINGS = (
    "name: belief",
    "name: belief, options: {flight_cost: 0}",
    "name: ilp",
    "name: ga",
)


def slots_of(mission: str) -> int:
    scenario = scenario_from_text(mission)
    planner, crowd = mission_planner(scenario), Population(scenario)
    return len(
        list(islice(run_slots(scenario.site.grid, scenario.rules, planner, crowd), MOST_SLOTS))
    )


def run(bench: Bench) -> Iterator[Results]:
    side, clients = (5, 30) if bench.quick else (11, 600)
    rows: list[dict[str, Value]] = []
    for planner in _SETTINGS:
        keys = {"side": side, "clients": clients, "planner": planner}
        missions = [(_MISSION.format(seed=seed, **keys),) for seed in bench.seeds(10)]
        mean, interval = mean_and_interval(bench.map(slots_of, missions))
        rows.append({"planner": planner, "T": mean, "T_ci95": interval})
    yield Results("settings", "Slots to serve all, from takeoff at the base", rows)
