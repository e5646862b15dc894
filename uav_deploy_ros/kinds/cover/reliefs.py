"""A cover plan with more UAVs than stations: the others wait on their pads to relieve them."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from uav_deploy_ros.flight.executive.task import Situation, Traffic
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.battery import BatteryModel
from uav_deploy_ros.planning.relays.formation import beside_m
from uav_deploy_ros.planning.relays.reliefs import Reliefs, Station
from uav_deploy_ros.planning.route import Routing, Step, vector


def to_launch(situation: Situation, stations: int) -> frozenset[int]:
    """As many as the stations lack: those that are taking off already, and then the fullest."""
    waiting, lacking = situation.waiting, stations - len(situation.flying) - situation.late
    order = sorted(waiting, key=lambda uav: (waiting[uav].ending, -waiting[uav].time_left_s))
    return frozenset(order[: max(0, lacking)])


def relieving(
    situation: Situation, traffic: Traffic, battery: BatteryModel, stations_m: Floats, left_s: float
) -> Routing | None:
    """The reliefs that are due, and those that are over. `None` unless every station is manned."""
    formation, hands = situation.formation(traffic), situation.hands(traffic.sky, battery)
    points_m = traffic.sky.aloft(stations_m)
    uavs = sorted(filter(None, formation.paths), key=lambda u: hands[u].left_s - hands[u].way_s)
    gaps_m = cdist(np.reshape([formation.at_m[uav] for uav in uavs], (-1, 3)), points_m)
    near = np.flatnonzero(gaps_m.min(axis=1) <= beside_m(traffic.sky))
    manned = {int(gaps_m[index].argmin()): uavs[index] for index in near}
    if len(manned) < len(stations_m):
        return None
    reliefs = Reliefs(battery, formation, hands, situation.headcount)
    reliefs.let_go(manned.values())
    posts = {uav: Station(vector(points_m[at]), left_s) for at, uav in manned.items()}
    free = {uav for uav, hand in hands.items() if not hand.busy} - {*posts, *reliefs.relieved}
    plan = reliefs.send(reliefs.formation, posts, free)
    idle = (free & situation.flying.keys()) - reliefs.bound - reliefs.formation.relays
    return replace(plan, rest=plan.rest | idle)


def with_stay(plan: Routing, situation: Situation, stay_s: float, turn: float) -> Routing:
    """Those that have no other route stay where they are."""
    still = (uav for uav, worker in situation.flying.items() if not worker.steps)
    uavs = tuple(uav for uav in still if uav not in plan.rest and uav not in plan.routes)
    at_m = {uav: situation.flying[uav].end_m for uav in uavs}
    stays = {u: [Step(at_m[u], at_m[u], turn, stay_s, linked=uavs, barrier=True)] for u in uavs}
    return replace(plan, routes=plan.routes | stays)
