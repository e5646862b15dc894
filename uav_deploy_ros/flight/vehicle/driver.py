"""The logic of one bridge: orders and telemetry in, autopilot commands and state out.

Hand in orders at any time. They take effect at the next `step`, which should follow at once.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

from uav_deploy_ros.flight.vehicle import routines
from uav_deploy_ros.flight.vehicle.checklist import Checklist
from uav_deploy_ros.flight.vehicle.custody import Custody
from uav_deploy_ros.flight.vehicle.home import Home
from uav_deploy_ros.flight.vehicle.memory import Memory
from uav_deploy_ros.flight.vehicle.targets import fault_in
from uav_deploy_ros.flight.vehicle.view import View
from uav_deploy_ros.flight.vehicle.way_store import WayStore
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.autopilot import (
    Ack,
    Fix,
    ReadBack,
    Reply,
    Request,
    Said,
    Stored,
    Telemetry,
    Verb,
)
from uav_deploy_ros.model.swarm import Check, Event, Level
from uav_deploy_ros.model.vehicle import (
    FUTURE_S,
    Action,
    Control,
    Mode,
    Order,
    Progress,
    Target,
    VehicleState,
    WayHome,
)

PLANNER_SILENT_S = 15.0
SAME_STAMP_S = 1e-4
LANDED_BLIND_S = 20.0
"""A vehicle that is heard, but has had no position for this long, is landed."""
REPEAT_TEXT_S = 30.0
GONE_S = 60.0
_OWN_MODES = {Action.TAKEOFF: Mode.TAKEOFF, Action.LAND: Mode.LAND, Action.RETURN: Mode.RETURN}
_ROUTINE_TEXTS = ("Preflight Fail", "Arming denied", "WPM: ", "Operation timeout")
_MISSION_REFUSALS = ("Mission rejected", "Geofence violation for waypoint", "First waypoint")


class Driver:
    """Flies one vehicle. `memory` is that of the bridge before it, if there was one."""

    def __init__(self, scenario: Scenario, uav: int, memory: Memory | None = None) -> None:
        self._view = View(scenario, uav)
        self._view.altitude_error_m = memory.altitude_error_m if memory else 0.0
        self._home = Home(self._view)
        self._ways = WayStore(self._view, self._home)
        self._checklist = Checklist(self._view, self._home, self._ways)
        self._inherited = memory
        self._met = False
        self._custody = Custody(self._view, memory or Memory())
        self._flown = memory is not None
        self._inbox: list[tuple[Order, Target | None, bool]] = []
        self._latest = Order(-1.0, Action.NONE)
        """What `VehicleState` reports on."""
        self._progress = Progress.DONE
        self._running = self._latest
        """What the vehicle is doing, which a refused order does not change."""
        self._routine: routines.Routine | None = None
        self._stopped_s = -math.inf
        self._planner_s = math.nan
        self._placed_s = math.inf
        self._gps_warned = False

    def order(self, order: Order) -> None:
        self._inbox.append((order, None, False))

    def target(self, target: Target) -> None:
        self._inbox.append((Order(target.stamp_s, Action.GOTO), target, False))

    def stop(self, stamp_s: float) -> None:
        """A stop for the whole swarm. Unlike an order, it lets climbs, descents and trips go on."""
        self._inbox.append((Order(stamp_s, Action.STOP), None, True))

    def planner_heard(self, now_s: float) -> None:
        self._planner_s = now_s

    def keep_pad(self, pad_m: Vector) -> None:
        """Where the planner now has this vehicle land."""
        self._home.pad_m = pad_m

    def hold_way(self, way: WayHome) -> None:
        self._ways.want(way)

    @property
    def way(self) -> WayHome | None:
        """The way home that the vehicle is known to hold."""
        return self._ways.way

    def place_of(self, fix: Fix) -> Vector:
        """In `map`, without the error of the vehicle's altitude."""
        return self._view.place_of(fix)

    def step(
        self, now_s: float, telemetry: Telemetry, replies: Iterable[Reply] = ()
    ) -> list[Request]:
        """Move on to `now_s`, and return what to send to the vehicle."""
        view = self._view
        view.afield = self._flown and self._home.is_afield
        view.update(now_s, telemetry)
        if math.isnan(self._planner_s):
            self._planner_s = now_s
        if not self._met and view.heard:
            self._meet()
        was_ours = self._ours
        for reply in replies:
            self._hear(reply)
        if view.heard:
            self._watch_control()
        if self._ours != was_ours:
            self._change_hands()
        self._checklist.step(self._ours)
        # Orders wait for a restarted bridge to find its vehicle, rather than be refused.
        if self._met or self._inherited is None:
            inbox, self._inbox = self._inbox, []
            for entry in inbox:
                self._consider(*entry)
        else:
            del self._inbox[:-8]
        self._watch_planner()
        self._watch_position()
        self._advance()
        self._ways.step(self._checklist.may_set_up)
        way = self._ways.way
        self._custody.watch_silence(way.delay_s if way else None, self._doing(Action.LAND))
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
            self._custody.control,
            self._checklist.readiness,
            telemetry.battery.fraction if telemetry.battery else math.nan,
            self._latest.action,
            self._latest.stamp_s,
            self._progress,
            view.goal_m,
            max(0.0, view.now_s - max(telemetry.heard_s, telemetry.contact_s, view.fix_s)),
            telemetry.wind_mps,
            view.cruise_mps,
        )

    @property
    def checks(self) -> tuple[Check, ...]:
        return self._checklist.checks

    @property
    def memory(self) -> Memory | None:
        """What to give the next bridge; `None` until this one has been told to fly."""
        if not self._met:
            return self._inherited and replace(self._inherited, recall=self._custody.recall)
        if not self._flown:
            return None
        on_trip = self._running.action is Action.FERRY and self._view.telemetry.armed
        order = self._running if self._doing(*_OWN_MODES) or on_trip else None
        error_m = round(self._view.altitude_error_m, 1)
        return Memory(self._custody.control, order, error_m, self._custody.recall)

    @property
    def wants_heartbeat(self) -> bool:
        return self._custody.wants_heartbeat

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

    @property
    def _ours(self) -> bool:
        return self._custody.control is Control.SWARM

    @property
    def _ferries(self) -> bool:
        """Whether it is on a trip, or has been told to set out."""
        return self._doing(Action.FERRY) or self._view.telemetry.mode in (Mode.MISSION, Mode.RETURN)

    def _doing(self, *actions: Action) -> bool:
        return self._routine is not None and self._running.action in actions

    def _meet(self) -> None:
        """Pick up the flight that the bridge before this one left."""
        view, self._met = self._view, True
        if self._inherited is None:
            return
        order = self._inherited.order
        self._custody.may_be_armed = view.telemetry.armed
        view.modes_asked = [Mode.HOLD]
        if order and order.action is Action.FERRY:
            view.modes_asked += [Mode.MISSION, Mode.RETURN]
            self._latest = self._running = order
            return
        if order is None or not self._ours:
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
        elif isinstance(reply, ReadBack):
            self._checklist.read_back(reply)
        elif isinstance(reply, Stored):
            self._ways.hear(reply)

    def _hear_text(self, said: Said) -> None:
        view = self._view
        view.note(said)
        if said.text.startswith("Geofence invalid"):
            self._checklist.reject(said.text)
        elif said.text.startswith(_MISSION_REFUSALS):
            self._ways.reject(said.text)
        self._custody.hear(said)
        # These show in the checks, or in the failure of a takeoff. A denial often passes at once.
        routine = said.text.startswith(_ROUTINE_TEXTS) and not view.telemetry.armed
        if said.level > Level.INFO and not routine:
            view.tell_once("autopilot", f"PX4: {said.text}", said.level, view.now_s - REPEAT_TEXT_S)

    def _watch_control(self) -> None:
        view = self._view
        if not view.telemetry.armed and self._routine is None:
            self._custody.may_be_armed, view.modes_asked = False, [Mode.HOLD]
        self._custody.watch(self.planner_silent_s < PLANNER_SILENT_S)
        if self._ours:
            self._home.keep()

    def _change_hands(self) -> None:
        """Drop what we were doing, or see that a vehicle that is ours again stays where it is."""
        view = self._view
        if self._ours:
            if view.airborne and view.telemetry.mode not in (Mode.LAND, Mode.RETURN):
                self._make_safe()
        elif self._doing(Action.LAND, Action.RETURN):
            self._routine = self._until_disarmed()
        elif self._routine is not None:
            self._routine = None
            if self._running is self._latest:
                self._progress = Progress.FAILED

    def _make_safe(self) -> None:
        self._running = Order(self._view.now_s, Action.NONE)
        self._routine = routines.make_safe(self._view)

    def _until_disarmed(self) -> routines.Routine:
        while self._view.telemetry.armed:
            yield Progress.UNDER_WAY

    def _watch_planner(self) -> None:
        view = self._view
        if self.planner_silent_s < PLANNER_SILENT_S or not self._ours:
            return
        if view.airborne and view.heard and not self._doing(Action.LAND, Action.RETURN):
            why = f"the planner has been silent for {self.planner_silent_s:.0f} s: returning"
            self._come_down(Action.RETURN, why)

    def _watch_position(self) -> None:
        view = self._view
        warned = view.telemetry.gps_warning and view.airborne
        if warned and view.located and not self._gps_warned:
            text = "PX4 warns of its GPS, as for jamming. It has a position, and flies on"
            view.tell("autopilot", text, Level.WARNING)
        self._gps_warned = warned
        if view.located or not (view.heard and view.airborne and self._ours):
            self._placed_s = view.now_s
        elif view.now_s - self._placed_s > LANDED_BLIND_S and not self._doing(Action.LAND):
            self._come_down(
                Action.LAND, f"it has had no position for {LANDED_BLIND_S:.0f} s: landing"
            )

    def _come_down(self, action: Action, why: str) -> None:
        self._view.tell("failure", why, Level.ERROR)
        order = Order(max(self._view.now_s, self._latest.stamp_s), action)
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
            if self._doing(*_OWN_MODES) or self._ferries or not view.airborne or not self._ours:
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
        if order.action is Action.RECLAIM and self._custody.control is Control.PILOT:
            return "" if self._custody.is_handed_back else "its pilot has not left it in Hold"
        if not self._ours:
            return f"a {self._custody.control.name.lower()} has the vehicle"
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
            return fault_in(target, view.scenario)
        elif order.action is Action.FERRY:
            if not (view.airborne and self._ways.is_stored and self.way and self.way.stay_s):
                return "it is not in the air with a trip stored"
        elif order.action in (Action.NONE, Action.GOTO):
            return "it is not an order"
        return ""

    def _routine_for(self, order: Order, target: Target | None) -> routines.Routine:
        view = self._view
        if target:
            return routines.fly(view, target)
        if order.action is Action.FERRY:
            return routines.ferry(view)
        if order.action is Action.TAKEOFF:
            self._flown = self._custody.may_be_armed = True
            return routines.take_off(view, self._checklist.obstacle)
        if order.action is Action.RECLAIM and not self._ours:
            self._flown = True
            self._custody.reclaim()
        if order.action in (Action.STOP, Action.RECLAIM):
            routine = routines.brake(view)
        else:
            routine = routines.come_down(view, Verb[order.action.name])
        if view.airborne:
            return routine
        return routines.abandon_takeoff(view, routine) if self._custody.may_be_armed else iter(())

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
            self._custody.release(Control.PILOT, str(interruption))
            self._change_hands()
            return
        except routines.Unconfirmed as failure:
            progress, text, reasons = Progress.FAILED, str(failure), view.reasons()
            if reasons not in text:
                text += f" (PX4: {reasons})"
            # A lost vehicle fails every later stop of the swarm in the same way.
            since_s = view.now_s if view.heard else view.telemetry.heard_s
            view.tell_once("failure", text, Level.ERROR, since_s)
            self._routine = None
            if order.action not in (Action.LAND, Action.RETURN, Action.NONE):
                self._make_safe()
        if progress is Progress.DONE:
            self._routine = None
        if order is self._latest:
            self._progress = progress
