"""The operator's commands: which make sense now, and what each changes."""

import math
from collections.abc import Callable

from uav_deploy_ros.flight.executive.roster import Roster
from uav_deploy_ros.flight.executive.sortie import Sortie
from uav_deploy_ros.flight.executive.uav import COMMANDED, STEERED, Purpose, Uav
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.swarm import Duty, Level, Outcome, Phase

_FIRM_HOLD_S = 60.0


class Refused(Exception):
    """An operator's command makes no sense now. The message says why."""


class Operator:
    """`stop` is called with a reason when the swarm must drop what it is doing."""

    def __init__(
        self, scenario: Scenario, roster: Roster, sortie: Sortie, stop: Callable[[str], None]
    ) -> None:
        self._scenario, self._roster, self._sortie, self._stop = scenario, roster, sortie, stop

    def command(self, name: str, uav: int = 0) -> tuple[bool, str]:
        """For one UAV or for the swarm. Says if it is accepted, and why."""
        try:
            if self._sortie.phase is Phase.DONE:
                raise Refused("the flight is over")
            answer = self._for_uav(name, self._roster[uav]) if uav else self._for_swarm(name)
        except Refused as refusal:
            return self._answer(name, uav, False, str(refusal))
        self._roster.waits.expect(self._roster.now_s)
        return self._answer(name, uav, True, answer)

    def mark_urgent(self, cell: int) -> None:
        grid, urgent = self._scenario.site.grid, self._sortie.standing.urgent
        if not 0 <= cell < len(grid):
            self._answer(f"urgent {cell}", 0, False, f"cells are numbered 0 to {len(grid) - 1}")
        elif not 0 < self._scenario.hops[cell] <= len(self._roster.usable()):
            why = "the base serves it" if cell == grid.base else "it is beyond the chain's reach"
            self._answer(f"urgent {cell}", 0, False, why)
        else:
            urgent += [cell] * (cell not in urgent)
            self._answer(f"urgent {cell}", 0, True, "the chain goes there next")

    def recall(self, outcome: Outcome, detail: str = "") -> None:
        if not self._sortie.ending:
            self._stop("the swarm is called home")
        self._sortie.standing.holding = False
        self._sortie.end(outcome, detail)

    def _answer(self, name: str, uav: int, accepted: bool, why: str) -> tuple[bool, str]:
        level = Level.INFO if accepted else Level.WARNING
        self._sortie.say("command", f"{name}: {'' if accepted else 'refused, '}{why}", level, uav)
        return accepted, why

    def _for_swarm(self, name: str) -> str:
        standing = self._sortie.standing
        started = standing.started_s is not None
        if name == "start":
            if started or self._sortie.phase is not Phase.READY:
                raise Refused("already started" if started else "preflight has not passed")
            standing.started_s = self._roster.now_s
            return "the swarm takes off"
        if name == "hold":
            if not started:
                raise Refused("nothing is flying")
            self._hold()
            return "the swarm stops where it is"
        if name == "resume":
            if not standing.holding:
                raise Refused("the swarm is not held")
            standing.holding = False
            return "the swarm carries on"
        self.recall(Outcome.RECALLED)
        if name != "land":
            return "the swarm returns and lands"
        for uav in self._roster.uavs:
            if uav.sheltering and uav.duty is Duty.GROUNDED:
                self._roster.assign(uav, Duty.LANDED)
            uav.sheltering = False
            if uav.duty in COMMANDED or uav.is_handed_back:
                self._land(uav)
        return "every UAV lands where it is"

    def _hold(self) -> None:
        self._sortie.standing.holding = True
        self._sortie.hold_is_firm_until_s = self._roster.now_s + _FIRM_HOLD_S
        for uav in self._roster.on_errands():
            if uav.errand and not uav.errand.firm:
                uav.errand = None
                self._roster.send(uav, Purpose.REJOIN)
        self._stop("the operator holds the swarm")

    def _for_uav(self, name: str, uav: Uav) -> str:
        roster = self._roster
        if name == "battery_swapped":
            if uav.duty not in (Duty.AWAITING_BATTERY, Duty.LANDED) or uav.state.armed:
                raise Refused(f"UAV {uav.number} is not down and waiting")
            roster.fit_battery(uav)
            return f"UAV {uav.number} rejoins once its checks pass"
        if name == "rejoin":
            if not uav.is_handed_back:
                raise Refused(f"no pilot has left UAV {uav.number} hovering in Hold")
            uav.wanted_back = True
            return f"UAV {uav.number} is taken back into the swarm"
        if uav.duty in (Duty.GROUNDED, Duty.AWAITING_BATTERY):
            roster.assign(uav, Duty.LANDED)
            return f"UAV {uav.number} stays on the ground"
        if uav.duty not in COMMANDED and not uav.is_handed_back:
            raise Refused(f"UAV {uav.number} is not flown by the swarm")
        uav.after_landing = Duty.LANDED
        if name == "land" or uav.duty in (Duty.LAUNCHING, Duty.LANDING):
            self._land(uav)
            return f"UAV {uav.number} lands where it is"
        self._sortie.hold_is_firm_until_s = -math.inf
        if uav.is_handed_back:
            uav.wanted_back = True
            roster.send(uav, Purpose.HOME)
        else:
            roster.assign(uav, Duty.LEAVING)
            if not self._sortie.idle:
                self._stop(f"the operator calls UAV {uav.number} home")
        return f"UAV {uav.number} returns and lands, and the rest close ranks"

    def _land(self, uav: Uav) -> None:
        uav.sheltering = False
        if uav.duty is Duty.LAUNCHING:
            self._sortie.moves.errands.land(uav)
        elif uav.duty is not Duty.LANDING:
            uav.wanted_back = uav.duty not in STEERED
            self._roster.send(uav, Purpose.LAND)
            self._stop("the operator orders a landing")
