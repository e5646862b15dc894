"""Time to plan a mission over hills, beside the same mission on flat ground."""

import time
from collections.abc import Iterator
from itertools import islice, pairwise, product
from pathlib import Path

from uav_deploy_ros.bench.runner import Bench
from uav_deploy_ros.bench.tables import Results, Value
from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.file.document import write_yaml
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import plan_transit
from uav_deploy_ros.simulation.hills import invented_terrain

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
    yield Results(
        "terrain", "Processor time to load a mission, and plan its slots and transits", rows
    )


def planning_s(planner: str, seed: int, link_m: int, hilly: bool, slots: int) -> float:
    site = {"terrain": invented_terrain(seed, reach_m=550.0)} if hilly else {}
    text = write_yaml({"seed": seed, "site": site, "fleet": {"link_range_m": link_m}})
    began_s = time.process_time()
    scenario = load_text(text, Path("hills.yaml"), planner)
    envelope = Envelope.of(scenario)
    places_m = [at_m for at_m, _ in islice(kind_of(scenario.mission).stations(scenario), slots)]
    # A rehearsal of tours has checked its beats, and found its transits, already.
    for starts_m, goals_m in pairwise([scenario.pads_m, *places_m] * (planner == "belief")):
        plan_transit(envelope, starts_m, goals_m)
    return time.process_time() - began_s
