"""The reserve, watched at every tick whatever the swarm is doing or waiting for."""

import math

from uav_deploy_ros.flight.executive.dispatch import Dispatcher
from uav_deploy_ros.flight.executive.reserve import lone_home_time_s
from uav_deploy_ros.flight.executive.roster import Roster
from uav_deploy_ros.flight.executive.uav import STEERED, Purpose, Uav, names
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.performance import STOP_S
from uav_deploy_ros.model.swarm import Duty, Level
from uav_deploy_ros.model.vehicle import Action

_LAST_CHARGE = 0.085
"""PX4's own return begins at 7%, and nothing checks its way."""
_ASK_AGAIN_S = 2.0


class ReserveGuard:
    def __init__(self, scenario: Scenario, roster: Roster, dispatcher: Dispatcher) -> None:
        self._scenario, self._roster, self._dispatcher = scenario, roster, dispatcher
        self._landing_s = landing_s = scenario.performance.landing_s(scenario.height_m) + STOP_S
        self._last_charge = max(_LAST_CHARGE, 0.02 + landing_s / scenario.battery.endurance_s)
        self._due_s = 0.0
        self._offered_s: dict[Uav, float] = {}

    def watch(self, ending: bool) -> str:
        """Says why the swarm must stop, if a UAV has just been sent home from its midst."""
        roster = self._roster
        if roster.now_s < self._due_s:
            return ""
        self._due_s = roster.now_s + _ASK_AGAIN_S
        for uav in roster.uavs:
            if uav.is_handed_back:
                self._fetch(uav, ending)
        for uav in roster.on(Duty.LAUNCHING):
            if uav.gauge.time_left_s < self._landing_s:
                roster.book_battery(uav)
                why = f"gives up its takeoff with {uav.gauge.fraction:.0%} of its battery"
                uav.sheltering = False
                roster.assign(uav, Duty.LANDING, why, Level.WARNING)
        sent = [uav for uav in roster.on(*STEERED) if self._send_home(uav)]
        return f"{names(sent)} must land" if sent else ""

    def _is_due(self, uav: Uav, spare_s: float = 0.0) -> bool:
        needed_s = lone_home_time_s(self._scenario, uav.state, uav.pad_m)
        return uav.gauge.time_left_s < needed_s + spare_s

    def _send_home(self, uav: Uav) -> bool:
        roster, errand, charge = self._roster, uav.errand, uav.gauge.fraction
        if charge <= self._last_charge and not (errand and errand.purpose >= Purpose.LAND):
            purpose, what = Purpose.LAND, "lands where it is"
        elif not (errand and errand.firm and errand.purpose >= Purpose.HOME) and self._is_due(uav):
            purpose, what = Purpose.HOME, "flies straight home"
        else:
            return False
        roster.book_battery(uav)
        roster.assign(uav, Duty.LEAVING, f"{what} with {charge:.0%} of its battery", Level.WARNING)
        roster.send(uav, purpose)
        return errand is None

    def _fetch(self, uav: Uav, ending: bool) -> None:
        """One that its pilot has left hovering waits for the operator's word, but not for ever."""
        roster = self._roster
        if not uav.wanted_back and (ending or self._is_due(uav, STOP_S)):
            uav.wanted_back, uav.after_landing = True, Duty.LANDED
            roster.tell(uav, "was left hovering by its pilot, and is brought home", Level.WARNING)
        elif not uav.wanted_back and self._offered_s.get(uav, -math.inf) < uav.since_s:
            self._offered_s[uav] = roster.now_s
            roster.tell(
                uav, "was left hovering by its pilot: it rejoins on your word", Level.WARNING
            )
        if uav.wanted_back:
            self._dispatcher.order(uav, Action.RECLAIM)
