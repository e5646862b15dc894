"""A vehicle that does as it is told, with no bridge and no MAVLink, for forecasts."""

import math

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.swarm import Check, Event
from uav_deploy_ros.model.vehicle import (
    ARRIVED_M,
    ARRIVED_MPS,
    NOWHERE,
    STILL_MPS,
    Action,
    Mode,
    Order,
    Progress,
    Readiness,
    Target,
    VehicleState,
    WayHome,
)
from uav_deploy_ros.simulation.autopilot.mission import StoredMission
from uav_deploy_ros.simulation.vehicle import Vehicle

_ARMING_S = 1.0


class PlainUav:
    """It has the embedded autopilot's flight and battery, and never fails."""

    bridge_alive = True
    checks: tuple[Check, ...] = ()

    def __init__(self, scenario: Scenario, uav: int, vehicle: Vehicle) -> None:
        self.uav, self.vehicle, self._scenario = uav, vehicle, scenario
        self.state = VehicleState(0.0)
        self.way = scenario.straight_way(uav, vehicle.position_m, 0.0)
        self._order, self._goal_m, self._cruise_mps = Order(-1.0, Action.NONE), NOWHERE, math.nan

    def order(self, order: Order) -> None:
        self._order, self._goal_m, vehicle = order, NOWHERE, self.vehicle
        if order.action is Action.STOP and vehicle.mode is Mode.HOLD and vehicle.in_air:
            vehicle.stop()
        elif order.action is Action.FERRY:
            vehicle.set_mission(StoredMission(self.way.waypoints_m[::-1], False, self.way.stay_s))
            vehicle.parameters |= {
                "RTL_TYPE": 2,
                "MPC_XY_CRUISE": self._scenario.mission.fleet.speed_mps,
            }
            vehicle.set_mode(Mode.MISSION)
        elif order.action in (Action.LAND, Action.RETURN):
            (vehicle.land if order.action is Action.LAND else vehicle.return_home)()

    def target(self, target: Target) -> None:
        (waypoint,), place_m = target.waypoints, self.vehicle.position_m
        self._order, self._goal_m = Order(target.stamp_s, Action.GOTO), waypoint.position_m
        time_s = waypoint.arrival_s - target.stamp_s
        self._cruise_mps = self._scenario.performance.cruise_mps(place_m, self._goal_m, time_s)
        self.vehicle.reposition(self._goal_m, self._cruise_mps)

    def stop(self, stamp_s: float) -> None:
        if self._order.action in (Action.GOTO, Action.STOP):
            self.order(Order(stamp_s, Action.STOP))

    def step(self, now_s: float) -> None:
        vehicle, order, scenario = self.vehicle, self._order, self._scenario
        if (
            order.action is Action.TAKEOFF
            and not vehicle.armed
            and now_s >= order.stamp_s + _ARMING_S
        ):
            vehicle.set_mission(StoredMission())
            vehicle.hold()
            vehicle.arm()
            vehicle.takeoff(float(scenario.world.aloft(vehicle.position_m, scenario.height_m)[2]))
        self.state = VehicleState(
            now_s,
            vehicle.position_m,
            vehicle.velocity_mps,
            age_s=0.0,
            position_ok=True,
            mode=vehicle.mode,
            armed=vehicle.armed,
            in_air=vehicle.in_air,
            readiness=Readiness.READY,
            battery_fraction=round(vehicle.battery_fraction, 2),
            action=order.action,
            action_stamp_s=order.stamp_s,
            progress=Progress.DONE if self._is_done() else Progress.UNDER_WAY,
            goal_m=self._goal_m,
            silence_s=0.0,
            cruise_mps=self._cruise_mps,
        )

    def take_events(self) -> list[Event]:
        return []

    def keep_pad(self, pad_m: Vector) -> None:
        return

    def hold_way(self, way: WayHome) -> None:
        self.way = way

    def planner_heard(self, now_s: float) -> None:
        return

    def _is_done(self) -> bool:
        vehicle, action = self.vehicle, self._order.action
        if action is Action.GOTO:
            near = math.dist(vehicle.position_m, self._goal_m) <= ARRIVED_M
            return near and vehicle.body.speed_mps <= ARRIVED_MPS
        if action is Action.TAKEOFF:
            return vehicle.in_air and vehicle.mode is Mode.HOLD
        return vehicle.body.speed_mps < STILL_MPS if action is Action.STOP else not vehicle.armed
