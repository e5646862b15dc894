"""Time to plan a mission over hills, beside the same mission on flat ground."""

import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from uav_deploy_ros.bench.runner import Bench
from uav_deploy_ros.bench.tables import Results, Value
from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.mission.file.document import write_yaml
from uav_deploy_ros.model.swarm import Outcome
from uav_deploy_ros.simulation.hills import invented_terrain
from uav_deploy_ros.simulation.swarm.forecast import plain_swarm

_SLOTS = 12


def run(bench: Bench) -> Iterator[Results]:
    rows: list[dict[str, Value]] = []
    for planner, link_m in product(("tours", "belief"), (170, 994)):
        planning_s(planner, 0, link_m, True, 2)  # Compiles.
        cases = [
            (planner, seed, link_m, hilly, 2 if bench.quick else _SLOTS)
            for seed in bench.seeds(5)
            for hilly in (False, True)
        ]
        times_s = bench.map(planning_s, cases, alone=True)
        flat_s, hilly_s = sum(times_s[::2]), sum(times_s[1::2])
        rows.append(
            {
                "planner": planner,
                "link_range_m": link_m,
                "flat_s": flat_s,
                "hills_s": hilly_s,
                "ratio": hilly_s / flat_s,
            }
        )
    yield Results("terrain", "Processor time to load a mission, and rehearse its first slots", rows)


def planning_s(planner: str, seed: int, link_m: int, hilly: bool, slots: int) -> float:
    site = {"terrain": invented_terrain(seed, reach_m=550.0)} if hilly else {}
    text = write_yaml({"seed": seed, "site": site, "fleet": {"link_range_m": link_m}})
    began_s = time.process_time()
    scenario = load_text(text, Path("hills.yaml"), planner)
    swarm = plain_swarm(scenario, batteries=False)
    while swarm.status.slot < slots and swarm.status.outcome is Outcome.UNFINISHED:
        swarm.step()
    return time.process_time() - began_s
