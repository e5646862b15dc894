"""Keeping PX4's home over a vehicle's pad, and at the height of the ground that it lands on."""

import math

from uav_deploy_ros.flight.vehicle.view import View
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.autopilot import Command, Verb
from uav_deploy_ros.model.vehicle import NOWHERE, ON_PAD_M, Mode

_ASTRAY_M = 4.0
_SET_AGAIN_S = 2.5
_OFF_LEVEL_M, _SAME_LEVEL_M = 2.0, 0.05
_CLEAR_OF_PAD_M = 3.0


class Home:
    def __init__(self, view: View) -> None:
        self.pad_m: Vector = NOWHERE
        """Where the planner has it land. On the ground, its pad is where it stands."""
        self._view = view
        self._due_s = -math.inf
        self._held: tuple[object, Vector] = (None, NOWHERE)
        self._aloft: tuple[object, float] = (None, math.nan)
        """Home and its altitude, as they were last heard in flight."""
        self._sent_amsl_m = math.nan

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
        self._follow_drift()
        if view.now_s < self._due_s or not (view.heard and view.located):
            return
        base_m = view.scenario.site.frame.altitude_amsl_m + view.altitude_error_m
        off_m = view.telemetry.home_amsl_m - base_m - self._wanted_m[2]
        if self.is_astray or (view.airborne and abs(off_m) > _OFF_LEVEL_M):
            wanted = view.as_it_reads(self._wanted_m)
            self._due_s, self._sent_amsl_m = view.now_s + _SET_AGAIN_S, wanted[2]
            view.send(Command(Verb.SET_HOME, *wanted))

    def _follow_drift(self) -> None:
        """After takeoff PX4 moves home up or down by as much as it finds that GNSS has drifted.
        It may do so to a home of ours before we have heard that it holds that.
        """
        view, (home, was_m) = self._view, self._aloft
        now_m = view.telemetry.home_amsl_m
        if abs(now_m - self._sent_amsl_m) < max(_SAME_LEVEL_M, abs(now_m - was_m)):
            home, was_m, self._sent_amsl_m = view.telemetry.home, self._sent_amsl_m, math.nan
        if home == view.telemetry.home and abs(now_m - was_m) > _SAME_LEVEL_M:
            view.altitude_error_m += now_m - was_m
        aloft = view.airborne and view.height_m > _CLEAR_OF_PAD_M
        self._aloft = view.telemetry.home, now_m if aloft else math.nan

    @property
    def _wanted_m(self) -> Vector:
        view = self._view
        if not view.telemetry.armed:
            return view.position_m
        if view.telemetry.mode is not Mode.LAND:
            return self.pad_m
        # PX4 slows for touchdown by its height over home, and would hit higher ground at speed.
        ground_m = float(view.scenario.world.ground_m(view.position_m))
        return *self.pad_m[:2], max(self.pad_m[2], ground_m)
