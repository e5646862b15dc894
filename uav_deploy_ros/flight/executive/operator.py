"""The operator's commands: which make sense now, and what each changes."""

import math
from collections.abc import Callable

from uav_deploy_ros.flight.executive.rules import invoke
from uav_deploy_ros.flight.executive.takeover import can_be_taken_over
from uav_deploy_ros.flight.executive.task import Task
from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.dispatch import Dispatcher
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import COMMANDED, STEERED, Uav, names
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.swarm import Duty, Level, Outcome, Phase, Reason

_FOR_ALL_ALOFT = ("hold", "return", "land")
_LEFT_DOWN = "the operator leaves it out"


class Refused(Exception):
    """An operator's command makes no sense now. The message says why."""


class Operator:
    """Commands change the mission's state, and the rules do the rest."""

    def __init__(
        self,
        grid: HexGrid,
        task: Task,
        roster: Roster,
        dispatcher: Dispatcher,
        phase: Callable[[], Phase],
    ) -> None:
        self._grid, self._task, self._roster = grid, task, roster
        self._dispatcher, self._phase = dispatcher, phase

    def command(self, name: str, uav: int = 0) -> tuple[bool, str]:
        """For one UAV or for the swarm. Says if it is accepted, and why."""
        try:
            if self._phase() is Phase.DONE:
                raise Refused("the flight is over")
            answer = self._for_uav(name, self._roster[uav]) if uav else self._for_swarm(name)
        except Refused as refusal:
            return self._answer(name, uav, False, str(refusal))
        if name in _FOR_ALL_ALOFT and not uav:
            answer += self._but_ferries()
        self._roster.waits.expect(self._roster.now_s)
        return self._answer(name, uav, True, answer)

    def mark_urgent(self, cell: int) -> None:
        grid, urgent, refusal = self._grid, self._roster.state.urgent, ""
        if self._roster.state.ending:
            refusal = (
                "the flight is over" if self._phase() is Phase.DONE else "the mission is ending"
            )
        elif not 0 <= cell < len(grid):
            refusal = f"cells are numbered 0 to {len(grid) - 1}"
        elif cell == grid.base:
            refusal = "the base serves it"
        elif self._roster.sky.bars(self._roster.sky.waypoints_m[cell]):
            refusal = "a zone bars it"
        elif not self._task.reaches(cell, len(self._roster.usable())):
            refusal = "it is beyond the chain's reach"
        elif cell not in urgent:
            urgent.append(cell)
        follows = refusal or self._task.what_goes(cell, len(self._roster.usable()))
        self._answer("urgent", 0, not refusal, follows, cell)

    def _but_ferries(self) -> str:
        away = [uav for uav in self._roster.on(Duty.FERRY) if not uav.is_placed(self._roster.now_s)]
        return f"; this cannot reach {names(away)}, out of contact as a ferry" * bool(away)

    def _answer(
        self, name: str, uav: int, accepted: bool, why: str, *cells: int
    ) -> tuple[bool, str]:
        text = f"{' '.join(map(str, (name, *cells)))}: {'' if accepted else 'refused, '}{why}"
        level = Level.INFO if accepted else Level.WARNING
        self._roster.announce("command", text, level, uav, subject=name, cells=cells)
        return accepted, why

    def _for_swarm(self, name: str) -> str:
        roster, state = self._roster, self._roster.state
        started = state.started_s is not None
        if name == "start":
            if started or self._phase() is not Phase.READY:
                raise Refused("already started" if started else "preflight has not passed")
            state.started_s = roster.now_s
            aloft = [uav for uav in roster.uavs if can_be_taken_over(uav, roster)]
            return (
                f"the swarm takes over {names(aloft)} in the air"
                if aloft
                else "the swarm takes off"
            )
        if name == "hold":
            if not started:
                raise Refused("nothing is flying")
            state.holding, state.firm_until_s = True, roster.now_s + limits.FIRM_HOLD_S
            self._dispatcher.stop(roster.on(*STEERED), "the operator holds the swarm")
            return "the swarm stops where it is"
        if name == "rejoin":
            return self._give_word([uav for uav in roster.uavs if uav.awaits_word])
        if name == "resume" and not state.holding:
            raise Refused("the swarm is not held")
        state.holding, state.firm_until_s = False, -math.inf
        if name == "resume":
            return "the swarm carries on"
        roster.end(Outcome.RECALLED)
        if name != "land":
            return "the swarm returns and lands"
        for uav in roster.uavs:
            if uav.sheltering and uav.duty is Duty.GROUNDED:
                roster.leave_down(uav, _LEFT_DOWN)
            uav.sheltering = False
            if uav.duty in (*COMMANDED, Duty.FERRY) or uav.is_handed_back:
                self._bring_down(Reason.LAND, uav)
        return "every UAV lands where it is"

    def _for_uav(self, name: str, uav: Uav) -> str:
        roster = self._roster
        if name == "battery_swapped":
            if uav.duty not in (Duty.AWAITING_BATTERY, Duty.LANDED) or uav.state.armed:
                raise Refused(f"UAV {uav.number} is not down and waiting")
            roster.fit_battery(uav)
            return f"UAV {uav.number} rejoins once its checks pass"
        if name == "rejoin":
            return self._rejoin(uav)
        if uav.duty in (Duty.GROUNDED, Duty.AWAITING_BATTERY):
            if uav.sheltering:
                roster.leave_down(uav, _LEFT_DOWN)
            else:
                roster.assign(uav, Duty.LANDED)
            return f"UAV {uav.number} stays on the ground"
        if uav.duty is Duty.FERRY and not uav.is_placed(roster.now_s):
            raise Refused(f"it cannot reach UAV {uav.number}, which is out of contact as a ferry")
        if uav.duty not in (*COMMANDED, Duty.FERRY) and not uav.is_handed_back:
            raise Refused(f"UAV {uav.number} is not flown by the swarm")
        if name == "land" or uav.duty in (Duty.LAUNCHING, Duty.LANDING):
            uav.sheltering = False
            self._bring_down(Reason.LAND, uav)
            return f"UAV {uav.number} lands where it is"
        roster.state.firm_until_s = -math.inf
        self._bring_down(Reason.RETURN, uav)
        return f"UAV {uav.number} returns and lands, and the rest close ranks"

    def _rejoin(self, uav: Uav) -> str:
        if uav.is_handed_back:
            uav.wanted_back = True
            return f"UAV {uav.number} is taken back into the swarm"
        if uav.awaits_word:
            return self._give_word([uav])
        if uav.duty is not Duty.LANDED and not uav.state.armed:
            raise Refused(f"UAV {uav.number} is not left out, and needs no word to take off")
        if uav.state.armed:
            raise Refused(f"no pilot has left UAV {uav.number} hovering in Hold")
        if self._roster.state.ending:
            raise Refused("the mission is ending")
        self._roster.take_back(uav, "is no longer left out")
        then = "waits for your word to take off" if uav.sheltering else "flies once its checks pass"
        return f"UAV {uav.number} {then}"

    def _give_word(self, uavs: list[Uav]) -> str:
        """For a takeoff from the field, where people may have walked up to a UAV."""
        if not uavs:
            raise Refused("no UAV waits in the field")
        if self._roster.state.holding:
            raise Refused("the swarm is held")
        if not (uavs := [uav for uav in uavs if uav.ceiling_m == math.inf]):
            raise Refused("an aircraft is still close")
        for uav in uavs:
            uav.takeoff_s = self._roster.now_s + limits.KEEP_CLEAR_S
        return f"{names(uavs)} will take off in {limits.KEEP_CLEAR_S:.0f} s: keep clear"

    def _bring_down(self, rule: Reason, uav: Uav) -> None:
        uav.wanted_back = uav.is_handed_back
        invoke(self._roster, rule, uav)
