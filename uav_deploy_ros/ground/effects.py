"""What each vehicle really did about a command, judged by its telemetry and not by any answer."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from uav_deploy_ros.ground.activity import is_left_hovering
from uav_deploy_ros.ground.commands import URGENT, OperatorCommand, recorded
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.swarm import Duty, Event, Member, Phase, Reason
from uav_deploy_ros.model.vehicle import ON_PAD_M, Action, Control, Mode, Progress, VehicleState

AT_REST_MPS = 0.5
FOLLOW_S = 60.0
"""How long a command that only sets the swarm going stays the cause of what it does."""
SHOWN = 4
_LEFT_OUT = "left out"
_STAMP_TOLERANCE_S = 1e-4

Verdict = Literal["done", "pending", "failed"]
_Judgement = tuple[Verdict, str]


@dataclass(frozen=True)
class Effect:
    uav: int
    verdict: Verdict
    text: str


@dataclass(frozen=True)
class Report:
    """A recorded command. It lists the vehicles for which it is still the last word."""

    event: Event
    command: OperatorCommand
    accepted: bool
    effects: tuple[Effect, ...] = ()

    @property
    def title(self) -> str:
        """To a UAV on its pad, a Return is the page's Leave out."""
        uav, done = self.command.uav, [effect.text for effect in self.effects]
        left_out = uav and self.command.name == "return" and done == [_LEFT_OUT]
        return f"Leave out, UAV {uav}" if left_out else self.command.title


def reports(view: SwarmView) -> list[Report]:
    """The latest few commands, and any older one that is still in force, newest first."""
    found: list[Report] = []
    free = view.uavs
    for event in reversed(view.commands):
        if (entry := recorded(event)) is None:
            continue
        command, accepted = entry
        mine = []
        if accepted and command.name != URGENT:
            mine = [uav for uav in free if command.uav in (0, uav)]
            free = [uav for uav in free if uav not in mine]
        if not _in_force(command, event, view):
            mine = []
        if mine or len(found) < SHOWN:
            effects = (Effect(uav, *_judge(command, event.stamp_s, view, uav)) for uav in mine)
            found.append(Report(event, command, accepted, tuple(effects)))
    return found


def _in_force(command: OperatorCommand, event: Event, view: SwarmView) -> bool:
    phase = view.status.phase if view.status else None
    return (
        view.now_s - event.stamp_s <= FOLLOW_S
        or command.name in ("hold", "return", "land")
        or (command.name, phase) == ("start", Phase.TAKEOFF)
    )


def _judge(command: OperatorCommand, since_s: float, view: SwarmView, uav: int) -> _Judgement:
    state, member = view.state(uav), view.member(uav)
    left_out = member.reason is Reason.LEFT_OUT and member.duty is Duty.LANDED
    if left_out and not math.dist(state.position_m[:2], member.pad_m[:2]) > ON_PAD_M:
        return "done", _LEFT_OUT
    if member.duty is Duty.FERRY and command.name in ("start", "resume"):
        return "done", "on its trip"
    if member.duty is Duty.FERRY and not state.is_fresh(view.now_s):
        return "failed", "cannot be reached on its trip"
    if not state.is_fresh(view.now_s):
        return "failed", "has no position" if state.is_heard(view.now_s) else "not heard"
    if is_left_hovering(view, uav) and command.uav:
        return "pending", "left hovering by its pilot"
    if state.in_air and state.control is not Control.SWARM:
        who = "its pilot" if state.control is Control.PILOT else "a failsafe"
        return "failed", f"flown by {who}"
    ordered = state.action_stamp_s >= since_s - _STAMP_TOLERANCE_S
    # The crew is told heights over the ground.
    state = replace(state, position_m=(*state.position_m[:2], max(0.0, view.height_m(uav))))
    judgement = _JUDGES[command.name](state, member, ordered)
    reached = state.action_stamp_s > view.unheard_s.get(uav, -math.inf)
    if judgement[0] != "done" and ordered and reached and state.progress in _SETBACKS:
        return "failed", _SETBACKS[state.progress]
    return judgement


def _start(state: VehicleState, _member: Member, _ordered: bool) -> _Judgement:
    if not state.in_air:
        return "pending", "armed" if state.armed else "on its pad"
    if state.action is Action.TAKEOFF and state.progress is not Progress.DONE:
        return "pending", f"climbing, {state.position_m[2]:.0f} m"
    return "done", "airborne"


def _hold(state: VehicleState, _member: Member, ordered: bool) -> _Judgement:
    speed_mps = math.hypot(*state.velocity_mps)
    if not state.in_air:
        return "done", "on the ground"
    if state.mode is Mode.LAND:
        return "pending", "still landing"
    if state.action is Action.TAKEOFF:  # A hold lets a climb finish.
        climbing = state.progress is not Progress.DONE
        return ("pending", "still climbing") if climbing else ("done", "stopped")
    if not ordered:
        return "pending", f"no order yet, {speed_mps:.1f} m/s"
    if speed_mps > AT_REST_MPS or state.progress is not Progress.DONE:
        doing = "braking" if state.action is Action.STOP else "still moving"
        return "pending", f"{doing}, {speed_mps:.1f} m/s"
    return "done", "stopped"


def _resume(state: VehicleState, _member: Member, ordered: bool) -> _Judgement:
    if not state.in_air:
        return "done", "on the ground"
    if ordered and math.hypot(*state.velocity_mps) > AT_REST_MPS:
        return "done", "flying on"
    if ordered and state.progress is not Progress.DONE:
        return "pending", "setting off"
    return "done", "hovering"


def _return(state: VehicleState, member: Member, ordered: bool) -> _Judgement:
    away_m = math.dist(state.position_m[:2], member.pad_m[:2])
    if not state.in_air and away_m > ON_PAD_M:
        flies_again = member.duty in (Duty.GROUNDED, Duty.LAUNCHING)
        return "pending" if flies_again else "failed", f"down {away_m:.0f} m from its pad"
    if not state.in_air or state.mode is Mode.LAND:
        return _land(state, member, ordered)
    moving = math.hypot(*state.velocity_mps) > AT_REST_MPS
    doing = "on its way" if moving else "waiting its turn"
    return "pending", f"{doing}, {away_m:.0f} m out" if math.isfinite(away_m) else doing


def _land(state: VehicleState, member: Member, _ordered: bool) -> _Judgement:
    if state.in_air:
        doing = "descending" if state.mode is Mode.LAND else "not yet descending"
        return "pending", f"{doing}, {state.position_m[2]:.0f} m"
    away_m = math.dist(state.position_m[:2], member.pad_m[:2])
    if away_m > ON_PAD_M:
        return "done", f"landed {away_m:.0f} m from its pad"
    return "done", "landed at home" if math.isfinite(away_m) else "landed"


def _rejoin(_state: VehicleState, member: Member, _ordered: bool) -> _Judgement:
    if math.isfinite(member.due_s) and member.duty is Duty.GROUNDED:
        return "pending", "about to take off"
    taken = member.duty is not Duty.RELEASED
    return ("done", "back in the swarm") if taken else ("pending", "not yet taken back")


def _swapped(state: VehicleState, member: Member, _ordered: bool) -> _Judgement:
    if member.duty is Duty.AWAITING_BATTERY:
        return "pending", "not yet fit to fly"
    known = math.isfinite(state.battery_fraction)
    return "done", f"battery at {state.battery_fraction:.0%}" if known else "back in the swarm"


_SETBACKS = {Progress.FAILED: "did not obey", Progress.REFUSED: "refused the order"}
_JUDGES: dict[str, Callable[[VehicleState, Member, bool], _Judgement]] = {
    "start": _start,
    "hold": _hold,
    "resume": _resume,
    "return": _return,
    "land": _land,
    "battery_swapped": _swapped,
    "rejoin": _rejoin,
}
