"""Takeoff, goto, stop, landing and return, each as a sequence that telemetry confirms.

A routine is a generator. It is resumed once a step, yields its progress, and returns when done.
"""

import math
from collections.abc import Callable, Iterator

from uav_deploy_ros.flight.vehicle.view import View
from uav_deploy_ros.model.autopilot import Command, Verb
from uav_deploy_ros.model.performance import ACCELERATION_MPS2, SETTLE_S
from uav_deploy_ros.model.vehicle import (
    ARRIVED_M,
    ARRIVED_MPS,
    NOWHERE,
    STALE_AFTER_S,
    STILL_MPS,
    Mode,
    Progress,
    Target,
    Waypoint,
)

Routine = Iterator[Progress]

RETRY_S = 1.0
HURRY_S = 0.45
"""A goto or a stop is repeated sooner, and twice each time: the others are moving."""
CONFIRM_S = 8.0
"""A command is repeated for this long before it has failed."""
READY_S = 15.0
STALL_S = 5.0
STALL_M = 0.5
STALL_TRIES = 3
AT_HEIGHT_M = 2.0
"""PX4 ends a takeoff up to 0.8 m short, and holds there to within about as much."""
STILL_S = 1.4
"""One that overshoots is slow for a moment as it turns back."""
BRAKE_S, BRAKE_TRIES = 7.5, 4
"""A goto and a stop have one number, so the ack may have been that of a goto before it."""


class Unconfirmed(Exception):
    """Telemetry never showed what was asked for. The message says what that was."""


class TakenOver(Exception):
    """Someone else ended the routine, by a change of mode that looks like one of ours."""


def take_off(view: View, obstacle: Callable[[], str]) -> Routine:
    """Arm, and climb straight up. `obstacle` says what still keeps the vehicle on the ground."""
    height_m = view.scenario.height_m
    if not view.airborne:
        deadline_s = view.now_s + READY_S
        while reason := obstacle():
            if view.now_s >= deadline_s:
                raise Unconfirmed(f"will not arm: {reason}")
            yield Progress.SENT
        # Any other mode either refuses to arm or flies off as soon as it has.
        yield from _change_mode(view, Verb.HOLD, Mode.HOLD)
        yield from _insist(view, Command(Verb.ARM), lambda: view.telemetry.armed, "will not arm")
        # The altitude goes in the command, since PX4 can miss a new MIS_TAKEOFF_ALT.
        up_m = float(view.scenario.world.aloft(view.position_m, height_m)[2])
        altitude_m = view.as_it_reads((*view.position_m[:2], up_m))[2]
        yield from _insist(
            view,
            Command(Verb.TAKEOFF, altitude_amsl_m=altitude_m),
            lambda: view.telemetry.mode is Mode.TAKEOFF or view.airborne,
            "did not start to take off",
        )
    deadline_s = view.now_s + 2 * view.performance.takeoff_s(height_m)
    climbing_s = view.now_s
    while not (
        view.airborne
        and view.telemetry.mode is Mode.HOLD
        and view.height_m >= height_m - AT_HEIGHT_M
    ):
        if not view.telemetry.armed:
            raise Unconfirmed("disarmed during takeoff")
        if view.now_s >= deadline_s:
            raise Unconfirmed(f"did not reach {height_m:.0f} m")
        if view.telemetry.mode is not Mode.HOLD or view.velocity_mps[2] > STILL_MPS:
            climbing_s = view.now_s
        elif view.airborne and view.fix_s - climbing_s > STALL_S:
            raise TakenOver(f"its takeoff was stopped at {view.height_m:.0f} m")
        yield Progress.UNDER_WAY


def stand_down(view: View) -> Routine:
    """Leave a vehicle on the ground disarmed, and in no mode that takes off at the next arming."""
    # An arming command may still be on its way, so only later telemetry can be believed.
    since_s = view.now_s

    def safe() -> bool:
        later = view.telemetry.heard_s > since_s + RETRY_S
        return view.airborne or (later and not view.telemetry.armed)

    yield from _insist(view, Command(Verb.DISARM), safe, "did not disarm")
    if not view.airborne:
        yield from _change_mode(view, Verb.HOLD, Mode.HOLD)


def fly(view: View, target: Target) -> Routine:
    """Fly each leg from rest to rest."""
    for number, waypoint in enumerate(target.waypoints):
        for progress in _leg(view, waypoint):
            yield Progress.UNDER_WAY if number else progress
    view.goal_m = NOWHERE


def _leg(view: View, waypoint: Waypoint) -> Routine:
    goal_m = waypoint.position_m
    left_m = math.dist(view.position_m, goal_m)
    time_s = waypoint.arrival_s - view.now_s
    speed_mps = view.performance.cruise_mps(view.position_m, goal_m, time_s)
    # The speed goes in the goto itself, so that neither can arrive without the other.
    command = Command(Verb.GOTO, *view.as_it_reads(goal_m), speed_mps)
    view.goal_m = goal_m
    yield from _accepted(view, command, "did not accept the goto")

    stalls, look_s = 0, view.now_s + STALL_S
    while math.dist(view.position_m, goal_m) > ARRIVED_M or view.speed_mps > ARRIVED_MPS:
        if not view.telemetry.armed:
            raise Unconfirmed("disarmed on its way")
        if view.now_s >= look_s:
            was_m, left_m = left_m, math.dist(view.position_m, goal_m)
            look_s = view.now_s + STALL_S
            if was_m - left_m < STALL_M:
                stalls += 1
                if stalls > STALL_TRIES:
                    raise Unconfirmed(f"stopped {left_m:.0f} m short of its target")
                if view.may_command:
                    view.send(command)
        yield Progress.UNDER_WAY


def brake(view: View) -> Routine:
    """Come to rest in the air. A change to Hold would not do: a goto is flown in Hold."""
    # One that is braking for its goal already would be carried past it.
    braking_s = view.speed_mps / (2 * ACCELERATION_MPS2) + SETTLE_S + view.round_trip_s
    if math.dist(view.position_m, view.goal_m) <= view.speed_mps * braking_s:
        deadline_s = view.now_s + BRAKE_S
        while view.speed_mps > 2 * STILL_MPS and view.now_s < deadline_s:
            yield Progress.UNDER_WAY
    view.goal_m = NOWHERE
    for _ in range(BRAKE_TRIES):
        yield from _accepted(view, Command(Verb.BRAKE), "did not accept the stop")
        since_s = moving_s = view.now_s
        while view.now_s < since_s + BRAKE_S:
            if view.telemetry.mode is not Mode.HOLD or view.speed_mps >= STILL_MPS:
                moving_s = max(since_s, view.fix_s)
            if not view.telemetry.armed or view.fix_s >= moving_s + STILL_S:
                return
            yield Progress.UNDER_WAY
    raise Unconfirmed("did not come to rest")


def make_safe(view: View) -> Routine:
    """After a failure: once the vehicle is heard, see that it does not move off by itself."""
    view.goal_m = NOWHERE
    while not view.heard:
        yield Progress.SENT
    if not view.airborne:
        yield from stand_down(view)
    if view.airborne and view.telemetry.mode in (Mode.HOLD, Mode.TAKEOFF):
        yield from brake(view)


def come_down(view: View, verb: Verb) -> Routine:
    """Land in place or return, until disarmed."""
    view.goal_m = NOWHERE
    if view.airborne:
        yield from _change_mode(view, verb, Mode.LAND if verb is Verb.LAND else Mode.RETURN)
    drop_m = view.scenario.deepest_drop_m
    time_s = view.performance.takeoff_s(drop_m) + view.performance.landing_s(drop_m)
    if verb is Verb.RETURN:
        time_s += view.scenario.battery.endurance_s / 2  # Its way may lead far round a zone.
    deadline_s = view.now_s + 2 * time_s
    landed_s = view.now_s
    while view.telemetry.armed:
        if view.now_s >= deadline_s:
            raise Unconfirmed("did not land")
        if view.telemetry.in_air:
            landed_s = view.now_s
        elif view.now_s - landed_s > STALL_S:  # PX4's own disarming can be switched off.
            yield from stand_down(view)
        yield Progress.UNDER_WAY


def ferry(view: View) -> Routine:
    """Start the mission that the vehicle holds, which needs nothing more from us."""
    view.goal_m = NOWHERE
    started = Command(Verb.MISSION), lambda: view.telemetry.mode is Mode.MISSION
    yield from _insist(view, *started, "did not start its trip")


def abandon_takeoff(view: View, then: Routine) -> Routine:
    """Disarm a vehicle that has not left the ground yet. If it has after all, do `then`."""
    yield from stand_down(view)
    if view.airborne:
        yield from then


def _change_mode(view: View, verb: Verb, mode: Mode) -> Routine:
    def changed() -> bool:
        # With another change on its way, the mode that we see is about to end.
        settled = not view.airborne or view.modes_asked[-1:] == [mode]
        return view.telemetry.mode is mode and settled

    return _insist(view, Command(verb), changed, f"did not change to {mode.name.lower()} mode")


def _accepted(view: View, command: Command, failure: str) -> Routine:
    view.accepted.discard(command.verb)
    sent_s = view.now_s
    yield from _insist(view, command, lambda: command.verb in view.accepted, failure)
    view.round_trip_s = min(view.now_s - sent_s, STALE_AFTER_S)


def _insist(view: View, command: Command, confirmed: Callable[[], bool], failure: str) -> Routine:
    """Repeat a command until it is confirmed. A silent vehicle may be in a failsafe: wait."""
    deadline_s, due_s, copies = view.now_s + CONFIRM_S, view.now_s, 1
    while not confirmed():
        if view.now_s >= deadline_s:
            raise Unconfirmed(failure if view.heard else f"{failure}: it is silent")
        if view.now_s >= due_s and view.may_command:
            for _ in range(copies):
                view.send(command)
            hurried = command.verb in (Verb.GOTO, Verb.BRAKE)
            due_s, copies = view.now_s + (HURRY_S if hurried else RETRY_S), 1 + hurried
        yield Progress.SENT
