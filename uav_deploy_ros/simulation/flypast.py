"""The crewed aircraft of a mission's drills, for any simulator."""

import math
from collections.abc import Sequence

from uav_deploy_ros.mission.file.schema import Fault
from uav_deploy_ros.model.aircraft import Aircraft, callsign_base36, course_mps

HEARD_FROM_M = 4000.0
_DRILL_ERROR_M = 10.0


def drill_aircraft(faults: Sequence[Fault], now_s: float) -> tuple[Aircraft, ...]:
    """Each is first heard at its `at_s`, and flies straight over the base."""
    found = []
    for number, fault in enumerate((each for each in faults if each.kind == "aircraft"), 1):
        speed_mps, flown_s = fault.speed_mps or 0.0, now_s - fault.at_s
        if 0 <= flown_s <= min(2 * HEARD_FROM_M / speed_mps, fault.duration_s or math.inf):
            from_deg = fault.from_deg or 0.0
            east_m, north_m, _ = course_mps(HEARD_FROM_M - speed_mps * flown_s, from_deg, 0.0)
            found.append(
                Aircraft(
                    (east_m, north_m, fault.height_m or 0.0),
                    number,
                    course_mps(-speed_mps, from_deg, 0.0),
                    _DRILL_ERROR_M,
                    callsign_base36=callsign_base36(f"DRILL{number}"),
                )
            )
    return tuple(found)
