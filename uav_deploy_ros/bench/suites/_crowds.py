"""The missions on which planners are timed: 7 UAVs and 200 clients on 7 x 7 cells."""

from typing import Any

from uav_deploy_ros.mission.file.document import write_yaml

CLIENTS: dict[str, dict[str, Any]] = {
    "known, still": {"move_probability": 0, "known": True},
    "unknown, still": {"move_probability": 0},
    "unknown, walking": {"speed_mps": 1.2},
    "as in the default mission": {},
}
_LONGEST_FLIGHT_S = 3600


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
