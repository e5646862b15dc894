"""Who leaves for a battery, and who is fit to take off."""

from uav_deploy_ros.flight.executive.reserve import home_time_s
from uav_deploy_ros.flight.executive.roster import Roster
from uav_deploy_ros.flight.executive.uav import Uav, pads_m
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.swarm import Duty, Level
from uav_deploy_ros.model.vehicle import Readiness

_LAUNCH_WITHIN_S = 300.0
GO_ALONG = 0.12
"""When one UAV leaves a chain for a battery, so do those within this share of a battery of it."""


class Swaps:
    def __init__(self, scenario: Scenario, roster: Roster) -> None:
        self._scenario, self._roster = scenario, roster
        self._due_s: dict[tuple[Uav, float], float] = {}
        """When each stay on the ground was first to end."""

    def call_in(self, flying: list[Uav], points_m: Floats, first_s: float) -> bool:
        """Have some leave if `first_s` more and the way home from `points_m` is too much."""
        needed_s = first_s + home_time_s(self._scenario, points_m, pads_m(flying))
        if all(uav.gauge.time_left_s > needed_s for uav in flying):
            return False
        needed_s += GO_ALONG * self._scenario.battery.endurance_s
        for uav in sorted(flying, key=lambda uav: uav.gauge.time_left_s):
            if uav.gauge.time_left_s <= needed_s:
                self._roster.book_battery(uav)
                why = f"leaves for home with {uav.gauge.fraction:.0%} of its battery"
                self._roster.assign(uav, Duty.LEAVING, why, Level.WARNING)
        return True

    def fit_to_launch(self) -> list[Uav]:
        """The UAVs on the ground that can take off now. Those too low are booked a battery."""
        fit, roster = [], self._roster
        for uav in roster.on(Duty.GROUNDED):
            ready = uav.state.readiness is Readiness.READY and uav.state.is_fresh(roster.now_s)
            if uav.gauge.time_left_s < roster.least_sortie_s:
                roster.book_battery(uav)
                roster.assign(uav, uav.after_landing, "is too low to take off", Level.WARNING)
            elif (
                roster.now_s - self._due_s.setdefault((uav, uav.since_s), roster.now_s)
                > _LAUNCH_WITHIN_S
            ):
                roster.assign(uav, Duty.LANDED, "cannot take off, and is left out", Level.ERROR)
            elif ready:
                fit.append(uav)
        return fit
