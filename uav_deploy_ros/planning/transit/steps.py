"""Checked lines as routes: the legs of a transit, and a leg that is flown out of step."""

from collections.abc import Sequence

import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.vehicle import ARRIVED_M
from uav_deploy_ros.planning.route import BASE, UNLINKED, Routes, Step, vector
from uav_deploy_ros.planning.transit.envelope import OVERSHOOT_M, ROOM_M, Envelope
from uav_deploy_ros.planning.transit.linked_leg import LinkedLeg
from uav_deploy_ros.planning.transit.planner import Transit, needs_no_relay
from uav_deploy_ros.planning.transit.tracking import has_hold_ups, right_of_way


def slot_routes(
    sky: Envelope,
    uavs: Sequence[int],
    transit: Transit,
    goals_m: Floats,
    stay_s: float,
    turn: float,
    careful: bool,
) -> Routes:
    """Legs that all fly together, and then a stay.

    Links were checked for UAVs that keep in step. Where one must give way to another, or with
    `careful`, they are held in flight instead.
    """
    everyone, routes = tuple(uavs), {uav: list[Step]() for uav in uavs}
    near_m = sky.separation_m + ROOM_M
    for index, leg in enumerate(transit.legs):
        yields, lines_m = right_of_way(leg, near_m), _lines_m(sky, leg.starts_m, leg.ends_m)
        held = transit.linked and not needs_no_relay(sky, sky.along(*lines_m, 25.0, 40))
        held = held and (careful or has_hold_ups(leg, yields, near_m + OVERSHOOT_M))
        for uav, start_m, end_m, first in zip(uavs, *lines_m, yields, strict=True):
            routes[uav].append(
                Step(
                    vector(start_m),
                    vector(end_m),
                    turn + index,
                    parent=BASE if held else UNLINKED,
                    linked=everyone,
                    yields=_chosen(uavs, first),
                    barrier=True,
                    leg=leg,
                )
            )
    for uav, goal_m in zip(uavs, sky.aloft(goals_m[list(transit.goal_of)]), strict=True):
        at_m = routes[uav][-1].end_m if transit.legs else vector(goal_m)
        last = turn + len(transit.legs)
        routes[uav].append(Step(at_m, at_m, last, stay_s, linked=everyone, barrier=True))
    return routes


def leg_routes(
    sky: Envelope, uavs: Sequence[int], linked: LinkedLeg, stay_s: float, turn: float
) -> Routes:
    """A leg that each UAV flies at its own pace. Those that it does not move stay."""
    leg, routes = linked.leg, {}
    yields = right_of_way(leg, sky.separation_m + ROOM_M + OVERSHOOT_M)
    parents = {uav: (BASE, *uavs)[hop] for uav, hop in zip(uavs, linked.parents, strict=True)}
    lines = zip(uavs, *_lines_m(sky, leg.starts_m, leg.ends_m), leg.lengths_m, yields, strict=True)
    for uav, start_m, end_m, length_m, first in lines:
        step = Step(
            vector(start_m),
            vector(end_m),
            turn,
            stay_s if length_m <= 2 * ARRIVED_M else None,
            parents[uav],
            tuple(other for other in uavs if parents[other] == uav or parents[uav] == other),
            _chosen(uavs, first),
        )
        routes[uav] = [step]
    return routes


def _lines_m(sky: Envelope, starts_m: Floats, ends_m: Floats) -> tuple[Floats, Floats]:
    return sky.aloft(starts_m), sky.aloft(ends_m)


def _chosen(uavs: Sequence[int], which: Bools) -> frozenset[int]:
    return frozenset(uavs[index] for index in np.flatnonzero(which).tolist())
