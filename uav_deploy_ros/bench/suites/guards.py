"""Whether the fault judge can fail: each guard is switched off, and the judge must notice."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from operator import attrgetter
from typing import Any
from unittest.mock import patch

import numpy as np

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.flight.executive.batteries import Reserves
from uav_deploy_ros.flight.traffic.claims import Claims
from uav_deploy_ros.flight.traffic.returns import Returns
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.model.terrain import TerrainWorld
from uav_deploy_ros.model.world import FlatWorld
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.simulation.swarm.chance import fly_by_chance

_sky_of = Envelope.of


def _flat_sky(scenario: Scenario) -> Envelope:
    return replace(_sky_of(scenario), world=FlatWorld(scenario.world.clear_range_m))


def _never(*_: object) -> tuple[()]:
    return ()


_GUARDS: dict[str, list[tuple[type, str, Any]]] = {
    "claims": [(Claims, "spare_m", lambda it, at_m: np.full((len(at_m), len(it.rows)), 1e6))],
    "the reserve": [
        (Reserves, name, _never) for name in ("must_leave", "must_hurry", "cannot_fly")
    ],
    "the battery guard": [(Reserves, "must_land", _never)],
    "the terrain's floor": [(TerrainWorld, "_floor", property(attrgetter("_ground")))],
    "the terrain altogether": [(Envelope, "of", _flat_sky)],
    "stored ways home": [(Returns, "allows", lambda *_: True), (Returns, "tend", _never)],
}
"""What takes the place of each guard's methods."""


def run(bench: Bench) -> Iterator[Results]:
    seeds = bench.seeds(50)
    rows = bench.map(first_catch, [(guard, seeds.start, seeds.stop) for guard in _GUARDS])
    yield Results("guards", f"The first of seeds {seeds[0]} to {seeds[-1]} that notices", rows)
    if not bench.quick and (missed := [row["switched_off"] for row in rows if not row["seed"]]):
        raise RunError(f"the judge does not notice the lack of {', '.join(missed)}")


def first_catch(guard: str, first_seed: int, end_seed: int) -> dict[str, Any]:
    """A seed counts only if it breaks no promise with the guard on."""
    for seed in range(first_seed, end_seed):
        with ExitStack() as stack:
            for owner, name, stand_in in _GUARDS[guard]:
                stack.enter_context(patch.object(owner, name, stand_in))
            broken = fly_by_chance(seed)[1].judge.broken
        if broken and not fly_by_chance(seed)[1].judge.broken:
            return {"switched_off": guard, "seed": seed, "breach": broken[0].text}
    return {"switched_off": guard, "seed": None, "breach": ""}
