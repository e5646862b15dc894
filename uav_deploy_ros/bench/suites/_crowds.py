"""The missions on which flights are timed. Planners get 7 UAVs and 200 clients on 7 x 7 cells."""

from pathlib import Path
from typing import Any

import numpy as np

from uav_deploy_ros.kinds.grid.bound import least_time_s
from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.mission.file.document import write_yaml
from uav_deploy_ros.model.swarm import Outcome, Phase
from uav_deploy_ros.simulation.swarm.swarm import DeskSwarm

CLIENTS: dict[str, dict[str, Any]] = {
    "known, still": {"move_probability": 0, "known": True},
    "unknown, still": {"move_probability": 0},
    "unknown, walking": {"speed_mps": 1.2},
    "as in the default mission": {},
}
SMALL_MISSION = "{site: {rows: 3, columns: 3}, fleet: {uavs: 2}, clients: {count: 10}}"
_LONGEST_FLIGHT_S = 3600


def large_mission(uavs: int) -> str:
    """With about nine cells and 40 clients for each UAV."""
    side = round(3 * uavs**0.5)
    return write_yaml(
        {
            "site": {"rows": side, "columns": side, "cell_spacing_m": 100},
            "fleet": {"uavs": uavs},
            "clients": {"count": 40 * uavs, "move_probability": 0},
        }
    )


def mission_text(clients: str, link_m: int, planner: str, seed: int, small: bool) -> str:
    side, uavs, count = (3, 3, 20) if small else (7, 7, 200)
    return write_yaml(
        {
            "seed": seed,
            "site": {"rows": side, "columns": side, "cell_spacing_m": 100},
            "fleet": {"uavs": uavs, "height_m": 40, "link_range_m": link_m},
            "clients": {"count": count, **CLIENTS[clients]},
            "planner": {"name": planner},
            "end": {"time_limit_s": _LONGEST_FLIGHT_S},
        }
    )


def fly_in_process(text: str) -> dict[str, Any]:
    scenario = load_text(text, Path("mission.yaml"))
    swarm, began_s, used = DeskSwarm(scenario), 0.0, 0.0
    charges = np.ones(len(scenario.uavs))
    while swarm.status.phase is not Phase.DONE:
        began_s = swarm.now_s if swarm.status.phase <= Phase.READY else began_s
        swarm.step()
        before, charges = (
            charges,
            np.array([u.vehicle.battery_fraction for u in swarm.uavs.values()]),
        )
        used += float(np.maximum(before - charges, 0).sum())
    return {
        "complete": swarm.status.outcome is Outcome.COMPLETE,
        "duration_s": swarm.now_s - began_s,
        "energy_wh": used * scenario.mission.fleet.battery_wh,
        "least_s": least_time_s(scenario),
    }
