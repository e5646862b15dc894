"""The logic of one bridge: orders and telemetry in, autopilot commands and state out.

Hand in orders at any time. They take effect at the next `step`, which should follow at once.
"""

import math
import re
from collections.abc import Iterable

import shapely

from uav_deploy_ros.flight.vehicle import routines
from uav_deploy_ros.flight.vehicle.checklist import Checklist
from uav_deploy_ros.flight.vehicle.memory import Memory
from uav_deploy_ros.flight.vehicle.view import View
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.autopilot import Ack, Command, Reply, Request, Said, Telemetry, Verb
from uav_deploy_ros.model.swarm import Check, Event, Level
from uav_deploy_ros.model.vehicle import (
    FUTURE_S,
    NOWHERE,
    Action,
    Control,
    Mode,
    Order,
    Progress,
    Target,
    VehicleState,
)

PLANNER_SILENT_S = 15.0
SAFE_HEIGHT_M = 5.0
SAME_STAMP_S = 1e-4
RACE_S = 2.0
"""A goto sent this shortly before we hear of a failsafe may have cancelled it."""
REPEAT_TEXT_S = 30.0
GONE_S = 60.0
_OWN_MODES = {Action.TAKEOFF: Mode.TAKEOFF, Action.LAND: Mode.LAND, Action.RETURN: Mode.RETURN}
_ROUTINE_TEXTS = ("Preflight Fail", "Arming denied")
_FAILSAFE_TEXT = re.compile(r"Failsafe activated")


class Helm:
    """Flies one vehicle. `memory` is that of the bridge before it, if there was one."""

    def __init__(self, scenario: Scenario, uav: int, memory: Memory | None = None) -> None:
        self._view = View(scenario, uav)
        self._checklist = Checklist(self._view)
        self._inherited = memory
        self._met = False
        self._control = memory.control if memory else Control.SWARM
        self._flown = memory is not None
        self._may_be_armed = False
        self._inbox: list[tuple[Order, Target | None, bool]] = []
        self._latest = Order(-1.0, Action.NONE)
        """What `VehicleState` reports on."""
        self._progress = Progress.DONE
        self._running = self._latest
        """What the vehicle is doing, which a refused order does not change."""
        self._routine: routines.Routine | None = None
        self._stopped_s = -math.inf
        self._planner_s = math.nan
        self._raced: tuple[float, Verb] | None = None
        self._told_s: dict[str, float] = {}

    def order(self, order: Order) -> None:
        self._inbox.append((order, None, False))

    def target(self, target: Target) -> None:
        self._inbox.append((Order(target.stamp_s, Action.GOTO), target, False))

    def stop(self, stamp_s: float) -> None:
        """A stop for the whole swarm. Unlike an order, it lets climbs and descents go on."""
        self._inbox.append((Order(stamp_s, Action.STOP), None, True))

    def planner_heard(self, now_s: float) -> None:
        self._planner_s = now_s

    def step(
        self, now_s: float, telemetry: Telemetry, replies: Iterable[Reply] = ()
    ) -> list[Request]:
        """Move on to `now_s`, and return what to send to the vehicle."""
        view = self._view
        view.update(now_s, telemetry)
        if math.isnan(self._planner_s):
            self._planner_s = now_s
        if not self._met and view.heard:
            self._meet()
        for reply in replies:
            self._hear(reply)
        if view.heard:
            self._watch_control()
        self._checklist.step(self._control is Control.SWARM)
        # Orders wait for a restarted bridge to find its vehicle, rather than be refused.
        if self._met or self._inherited is None:
            inbox, self._inbox = self._inbox, []
            for entry in inbox:
                self._consider(*entry)
        else:
            del self._inbox[:-8]
        self._watch_planner()
        self._advance()
        requests, view.requests = view.requests, []
        return requests

    @property
    def state(self) -> VehicleState:
        view, telemetry = self._view, self._view.telemetry
        return VehicleState(
            view.now_s,
            view.position_m,
            view.velocity_mps,
            max(0.0, view.now_s - view.fix_s),
            telemetry.gps_ok and (view.located or not view.heard),
            telemetry.mode,
            telemetry.armed,
            telemetry.in_air,
            self._control,
            self._checklist.readiness,
            telemetry.battery.fraction if telemetry.battery else math.nan,
            self._latest.action,
            self._latest.stamp_s,
            self._progress,
            view.goal_m,
            max(0.0, view.now_s - max(telemetry.heard_s, view.fix_s)),
        )

    @property
    def checks(self) -> tuple[Check, ...]:
        return self._checklist.checks

    @property
    def memory(self) -> Memory | None:
        """What to give the next bridge; `None` until this one has been told to fly."""
        if not self._met:
            return self._inherited
        if not self._flown:
            return None
        return Memory(self._control, self._running if self._doing(*_OWN_MODES) else None)

    @property
    def planner_silent_s(self) -> float:
        return self._view.now_s - self._planner_s

    @property
    def is_down(self) -> bool:
        """Whether nothing is left to watch over: the vehicle is disarmed, or long silent."""
        telemetry = self._view.telemetry
        return not telemetry.armed or self._view.now_s - telemetry.heard_s > GONE_S

    def take_events(self) -> list[Event]:
        events, self._view.events = self._view.events, []
        return events

    def _doing(self, *actions: Action) -> bool:
        return self._routine is not None and self._running.action in actions

    def _meet(self) -> None:
        """Pick up the flight that the bridge before this one left."""
        view, self._met = self._view, True
        if self._inherited is None:
            return
        order = self._inherited.order
        self._may_be_armed = view.telemetry.armed
        view.modes_asked = [Mode.HOLD]
        if order is None or self._control is not Control.SWARM:
            return
        if order.action is Action.TAKEOFF:
            if not view.telemetry.armed:
                return  # Whether it should still take off is for the planner to say.
            view.modes_asked = [Mode.HOLD, Mode.TAKEOFF, Mode.HOLD]
        else:
            view.modes_asked = [Mode.HOLD, _OWN_MODES[order.action]]
        self._begin(order, self._routine_for(order, None))

    def _hear(self, reply: Reply) -> None:
        view = self._view
        if isinstance(reply, Ack):
            if reply.accepted:
                view.accepted.add(reply.verb)
        elif isinstance(reply, Said):
            self._hear_text(reply)
        else:
            self._checklist.read_back(reply)

    def _hear_text(self, said: Said) -> None:
        view = self._view
        view.note(said)
        if said.text.startswith("Geofence invalid"):
            self._checklist.reject(said.text)
        if _FAILSAFE_TEXT.match(said.text) and view.airborne:
            self._release(Control.FAILSAFE, "PX4's failsafe has taken over")
        # These show in the checks, or in the failure of a takeoff. A denial often passes at once.
        routine = said.text.startswith(_ROUTINE_TEXTS) and not view.telemetry.armed
        fresh = view.now_s - self._told_s.get(said.text, -math.inf) > REPEAT_TEXT_S
        if said.level > Level.INFO and fresh and not routine:
            self._told_s[said.text] = view.now_s
            view.tell("autopilot", f"PX4: {said.text}", said.level)

    def _watch_control(self) -> None:
        view = self._view
        telemetry, asked = view.telemetry, view.modes_asked
        mode = telemetry.mode
        if not telemetry.armed:
            view.goal_m, self._raced = NOWHERE, None
            if self._routine is None:
                self._may_be_armed, view.modes_asked = False, [Mode.HOLD]
            if not telemetry.in_air:
                self._control = Control.SWARM
            return
        if telemetry.failsafe:
            self._release(Control.FAILSAFE, "PX4's failsafe has taken over")
        elif not self._may_be_armed:
            self._release(Control.PILOT, "it was armed by someone else")
        elif mode in asked:
            del asked[: asked.index(mode)]
        elif mode is Mode.HOLD and not telemetry.in_air:
            pass  # PX4 goes back to Hold as it disarms.
        elif self._control is Control.SWARM or mode is Mode.MANUAL:
            self._release(Control.PILOT, f"a pilot has changed to {mode.name.lower()} mode")
        self._undo_race()

    def _release(self, control: Control, why: str) -> None:
        """Give up the flight until it has ended, even if PX4 later finds its way back to Hold."""
        view = self._view
        if control is self._control:
            return
        ours, self._control = self._control is Control.SWARM, control
        view.tell("failure", f"{why}; the swarm no longer commands it", Level.WARNING)
        view.goal_m = NOWHERE
        if not ours:
            return
        if control is Control.FAILSAFE and view.now_s - view.moved_s <= RACE_S:
            self._raced = view.now_s, Verb.RETURN
        if self._routine is not None:
            descending = self._doing(Action.LAND, Action.RETURN)
            self._routine = self._until_disarmed() if descending else None
            if not descending and self._running is self._latest:
                self._progress = Progress.FAILED

    def _until_disarmed(self) -> routines.Routine:
        while self._view.telemetry.armed:
            yield Progress.UNDER_WAY

    def _undo_race(self) -> None:
        """If our own goto crossed a failsafe on the link and cancelled it, start it again."""
        view = self._view
        if self._raced is None:
            return
        since_s, verb = self._raced
        if view.telemetry.mode is Mode.LAND:
            self._raced = since_s, Verb.LAND
        if view.telemetry.heard_s < since_s + RACE_S:
            return
        cancelled = view.telemetry.mode is Mode.HOLD and not view.telemetry.failsafe
        if not cancelled or view.now_s > since_s + RACE_S + routines.CONFIRM_S:
            self._raced = None
        elif view.fix_s > since_s:
            view.send(Command(verb))
            text = f"a goto crossed PX4's failsafe and cancelled it: {verb.name.lower()} ordered"
            if text not in self._told_s:
                self._told_s[text] = view.now_s
                view.tell("failure", text, Level.WARNING)

    def _watch_planner(self) -> None:
        view = self._view
        if self.planner_silent_s < PLANNER_SILENT_S or self._control is not Control.SWARM:
            return
        if view.airborne and view.heard and not self._doing(Action.LAND, Action.RETURN):
            text = f"the planner has been silent for {self.planner_silent_s:.0f} s: returning"
            view.tell("failure", text, Level.ERROR)
            order = Order(max(view.now_s, self._latest.stamp_s), Action.RETURN)
            self._begin(order, self._routine_for(order, None))

    def _consider(self, order: Order, target: Target | None, whole_swarm: bool) -> None:
        view, latest = self._view, self._latest
        name = order.action.name.lower()
        if not order.stamp_s <= view.now_s + FUTURE_S:
            view.tell("refusal", f"{name} ignored: its stamp is not mission time", Level.WARNING)
            return
        newer_s = order.stamp_s - latest.stamp_s
        if newer_s < -SAME_STAMP_S:
            return
        if newer_s <= SAME_STAMP_S and latest.action in (order.action, Action.STOP):
            return
        if target and order.stamp_s <= self._stopped_s + SAME_STAMP_S:
            return
        if whole_swarm:
            self._stopped_s = max(self._stopped_s, order.stamp_s)
            if self._doing(*_OWN_MODES) or not view.airborne or self._control is not Control.SWARM:
                return
        if reason := self._objection(order, target):
            self._latest, self._progress = order, Progress.REFUSED
            view.tell("refusal", f"{name} refused: {reason}", Level.WARNING)
        elif order.action is not Action.GOTO and self._doing(order.action):
            self._begin(order, self._routine)
        else:
            self._begin(order, self._routine_for(order, target))

    def _objection(self, order: Order, target: Target | None) -> str:
        view = self._view
        if self._control is not Control.SWARM:
            return f"a {self._control.name.lower()} has the vehicle"
        if order.action is Action.TAKEOFF:
            at_height = view.height_m >= view.scenario.height_m - routines.AT_HEIGHT_M
            hovering = at_height and self._routine is None and view.telemetry.mode is Mode.HOLD
            if view.airborne and not (hovering or self._doing(Action.TAKEOFF)):
                return "it is already flying"
        elif target:
            if self._doing(Action.TAKEOFF):
                return "it is still taking off"
            if not view.airborne:
                return "it is on the ground"
            return _fault_in(target, view.scenario)
        elif order.action in (Action.NONE, Action.GOTO):
            return "it is not an order"
        return ""

    def _routine_for(self, order: Order, target: Target | None) -> routines.Routine:
        view = self._view
        if target:
            return routines.fly(view, target)
        if order.action is Action.TAKEOFF:
            self._flown = self._may_be_armed = True
            return routines.take_off(view, self._checklist.obstacle)
        if order.action is Action.STOP:
            routine = routines.brake(view)
        else:
            routine = routines.come_down(view, Verb[order.action.name])
        if view.airborne:
            return routine
        return routines.abandon_takeoff(view, routine) if self._may_be_armed else iter(())

    def _begin(self, order: Order, routine: routines.Routine | None) -> None:
        self._latest = self._running = order
        self._routine, self._progress = routine, Progress.SENT

    def _advance(self) -> None:
        if self._routine is None:
            return
        view, order = self._view, self._running
        try:
            progress = next(self._routine, Progress.DONE)
        except routines.TakenOver as interruption:
            self._release(Control.PILOT, str(interruption))
            return
        except routines.Unconfirmed as failure:
            progress, text, reasons = Progress.FAILED, str(failure), view.reasons()
            if reasons not in text:
                text += f" (PX4: {reasons})"
            # A lost vehicle fails every later stop of the swarm in the same way.
            if view.heard or self._told_s.get(text, -math.inf) <= view.telemetry.heard_s:
                self._told_s[text] = view.now_s
                view.tell("failure", text, Level.ERROR)
            self._routine = None
            if order.action in (Action.TAKEOFF, Action.GOTO, Action.STOP):
                self._running, self._routine = (
                    Order(view.now_s, Action.NONE),
                    routines.make_safe(view),
                )
        if progress is Progress.DONE:
            self._routine = None
        if order is self._latest:
            self._progress = progress


def _fault_in(target: Target, scenario: Scenario) -> str:
    if not target.waypoints:
        return "it has no waypoints"
    floor_m, ceiling_m = min(SAFE_HEIGHT_M, scenario.height_m), scenario.mission.site.ceiling_m
    for waypoint in target.waypoints:
        east_m, north_m, up_m = waypoint.position_m
        if not all(map(math.isfinite, (east_m, north_m, up_m, waypoint.arrival_s))):
            return "a waypoint is not a number"
        if not shapely.intersects_xy(scenario.site.area, east_m, north_m):
            return f"{east_m:.0f} m east, {north_m:.0f} m north is outside the flying area"
        height_m = float(scenario.world.height_m(waypoint.position_m))
        if not floor_m <= height_m <= ceiling_m:
            return (
                f"a height of {height_m:.0f} m is not between {floor_m:.0f} and {ceiling_m:.0f} m"
            )
    return ""
