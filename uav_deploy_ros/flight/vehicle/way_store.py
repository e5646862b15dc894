"""Keeping a vehicle's way home aboard it, and knowing which way it holds."""

import math
from dataclasses import replace

from uav_deploy_ros.flight.vehicle.home import Home
from uav_deploy_ros.flight.vehicle.view import View
from uav_deploy_ros.model.autopilot import OwnReturn, Stored, StoreReturn
from uav_deploy_ros.model.firmware import Firmware
from uav_deploy_ros.model.vehicle import Mode, WayHome

_AGAIN_S = 1.0
_MOVED_M = 3.0


class WayStore:
    """A vehicle that has landed is left with the straight way, which needs no mission."""

    def __init__(self, view: View, home: Home) -> None:
        self.way: WayHome | None = None
        """The last that it is known to have held whole."""
        self.problem = ""
        self._view, self._home = view, home
        self._wanted: WayHome | None = None
        self._held: OwnReturn | None = None
        self._writing: tuple[WayHome, OwnReturn] | None = None
        self._due_s = -math.inf
        self._boots, self._armed, self._refused = 0, False, False

    @property
    def is_stored(self) -> bool:
        return self._held is not None and self.way is self._wanted

    def want(self, way: WayHome) -> None:
        able = (
            self._view.telemetry.firmware or Firmware()
        ).returns_by_missions and not self._refused
        newer = self._wanted is None or way.stamp_s > self._wanted.stamp_s
        if newer and (able or not way.waypoints_m):
            self._wanted = way

    def step(self, may_set_up: bool) -> None:
        view, telemetry = self._view, self._view.telemetry
        if telemetry.boots != self._boots:
            self._boots, self._held = telemetry.boots, None
        if not view.heard:
            return
        if not telemetry.armed and view.located:
            pad_m = self._home.pad_m if view.afield else view.position_m
            if self._armed or not self._wanted or math.dist(self._wanted.pad_m, pad_m) > _MOVED_M:
                stamp_s = max(view.now_s, self._wanted.stamp_s + 1e-3 if self._wanted else 0.0)
                self._wanted = view.scenario.straight_way(view.uav, pad_m, stamp_s)
                self._refused = False
        self._armed = telemetry.armed or (self._armed and not view.located)
        # A new mission would start a return or a trip that is under way afresh.
        flown = telemetry.mode in (Mode.RETURN, Mode.MISSION)
        free = not flown if telemetry.armed else may_set_up or self._held
        due = self._wanted and not (self.is_stored or self._writing) and view.now_s >= self._due_s
        if free and due and self._wanted:
            self._writing = self._wanted, self._as_it_reads(self._wanted)
            view.requests.append(StoreReturn(self._writing[1], self._held))

    def hear(self, reply: Stored) -> None:
        if self._writing and not reply.problem:
            self.way, self._held = self._writing
        elif self._writing:
            self._held, self._due_s = None, self._view.now_s + _AGAIN_S
        self._writing, self.problem = None, reply.problem

    def reject(self, why: str) -> None:
        """PX4 judges a mission only after it has taken it, and flies none that it has refused.
        The vehicle then gets a straight way over the highest ground, and no further mission.
        """
        scenario, self.problem = self._view.scenario, why
        if (way := self._wanted) and way.waypoints_m:
            up_m = scenario.ground_span.highest_m + scenario.return_height_m(self._view.uav)
            self._wanted = replace(
                way, stamp_s=way.stamp_s + 1e-3, up_m=up_m, waypoints_m=(), stay_s=0.0
            )
            self._refused = True

    def _as_it_reads(self, way: WayHome) -> OwnReturn:
        places_m = (*way.waypoints_m, way.pad_m) if way.waypoints_m else ()
        over_pad_m = round(way.up_m - way.pad_m[2], 1)
        places = tuple(map(self._view.as_it_reads, places_m))
        return OwnReturn(way.delay_s, over_pad_m, places, way.stay_s)
