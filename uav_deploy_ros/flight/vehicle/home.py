"""Keeping the place where a vehicle's own return lands on its pad."""

import math

from uav_deploy_ros.flight.vehicle.view import View
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.autopilot import Command, Verb
from uav_deploy_ros.model.vehicle import NOWHERE, ON_PAD_M

_ASTRAY_M = 4.0
_SET_AGAIN_S = 2.5


class Home:
    def __init__(self, view: View) -> None:
        self.pad_m: Vector = NOWHERE
        """Where the planner has it land. On the ground, its pad is where it stands."""
        self._view = view
        self._due_s = -math.inf
        self._held: tuple[object, Vector] = (None, NOWHERE)

    @property
    def is_astray(self) -> bool:
        home = self._view.telemetry.home
        if home and home != self._held[0]:
            self._held = home, self._view.scenario.site.frame.to_map(*home, 0.0)
        return math.dist(self._held[1][:2], self._wanted_m[:2]) > _ASTRAY_M

    @property
    def is_afield(self) -> bool:
        return math.dist(self._view.position_m[:2], self.pad_m[:2]) > ON_PAD_M

    def keep(self) -> None:
        view = self._view
        if view.now_s >= self._due_s and view.heard and view.located and self.is_astray:
            self._due_s = view.now_s + _SET_AGAIN_S
            view.send(Command(Verb.SET_HOME, *view.as_it_reads(self._wanted_m)))

    @property
    def _wanted_m(self) -> Vector:
        return self.pad_m if self._view.telemetry.armed else self._view.position_m
