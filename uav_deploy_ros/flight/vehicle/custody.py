"""Who has a vehicle: the swarm, a pilot or a failsafe. And when the swarm may have it back."""

import math
from dataclasses import replace

import shapely

from uav_deploy_ros.flight.vehicle.memory import Memory, Recall
from uav_deploy_ros.flight.vehicle.routines import CONFIRM_S, RETRY_S
from uav_deploy_ros.flight.vehicle.view import View
from uav_deploy_ros.model.autopilot import Command, Said, Verb
from uav_deploy_ros.model.firmware import Firmware
from uav_deploy_ros.model.swarm import Level
from uav_deploy_ros.model.vehicle import (
    FAILSAFE_HOLD_S,
    NOWHERE,
    STALE_AFTER_S,
    STILL_MPS,
    Control,
    Mode,
)

RACE_S = 2.0
"""A goto sent this shortly before we hear of a failsafe may have cancelled it."""
_HOLDS_FOR_S = 8.0
"""PX4 holds for 5 s before a failsafe acts."""
_TOUCHED_M, _TOUCHED_MPS = 3.0, 0.3
_PAST_HOLD_S = 30.0
"""After a recall, time for the failsafe to be past its hold, which a heartbeat would end."""
_LINK_RECALLS = 2
"""A vehicle whose link fails more often than this in one flight is let go home."""
_PX4_HAS_IT = "PX4's failsafe has taken over"


class Custody:
    """A pilot keeps the vehicle, through any failsafe, until it is reclaimed or has landed."""

    def __init__(self, view: View, memory: Memory) -> None:
        self.control, self.recall = memory.control, memory.recall
        self._has_looked, self._quiet_until_s = False, -math.inf
        self.may_be_armed = False
        self._view = view
        self._raced: tuple[float, Verb] | None = None
        self._troubled_s = self._holding_s = self._link_back_s = self._recalled_s = -math.inf
        self._contact_s = self._touched_s = self._broken_off_s = -math.inf
        self._told_unheard: Mode | None = None
        self._link_losses = 0
        self._is_found = True
        """It has been in the air since before this bridge, and no pilot was seen to fly it."""
        self._made_good = False
        """We have ordered what a failsafe would have done, so it has not cleared."""

    @property
    def in_failsafe(self) -> bool:
        view, telemetry = self._view, self._view.telemetry
        if not telemetry.failsafe or not (telemetry.firmware or Firmware()).flags_warnings:
            return telemetry.failsafe
        holding = view.now_s < self._holding_s + _HOLDS_FOR_S
        return holding or telemetry.mode not in view.modes_asked or not view.located

    @property
    def is_handed_back(self) -> bool:
        view = self._view
        hovers = view.airborne and view.telemetry.mode is Mode.HOLD and view.speed_mps < STILL_MPS
        battery, reserve = view.telemetry.battery, view.scenario.mission.fleet.reserve_fraction
        # As after a laptop's crash. Whether its return is broken off is for the operator to say.
        adrift = self._is_found and view.telemetry.mode in (Mode.HOLD, Mode.RETURN)
        adrift = adrift and view.airborne and battery is not None and battery.fraction > reserve
        return view.heard and view.located and (adrift or (hovers and not self.in_failsafe))

    def hear(self, said: Said) -> None:
        view = self._view
        if not (said.text.startswith("Failsafe activated") and view.airborne):
            return
        view.hushed_until_s = view.now_s + RACE_S
        if "entering Hold" in said.text:
            self._holding_s = view.now_s
        elif (view.telemetry.firmware or Firmware()).announces_warnings:
            return
        self._troubled_s = view.now_s
        self.release(Control.FAILSAFE, _PX4_HAS_IT)

    def watch(self, wanted: bool) -> None:
        """Follow the telemetry. `wanted` says that a planner is there to fly it."""
        view = self._view
        telemetry, asked, mode = view.telemetry, view.modes_asked, view.telemetry.mode
        if telemetry.heard_s - self._contact_s >= view.scenario.mission.fleet.link_loss_s - RACE_S:
            self._link_back_s, self._link_losses = view.now_s, self._link_losses + 1
        if telemetry.heard_s > self._contact_s:
            if mode is self._told_unheard and not telemetry.failsafe:
                asked[:] = [mode]
            self._told_unheard = None
        self._contact_s = telemetry.heard_s
        self._is_found &= telemetry.armed and mode is not Mode.MANUAL
        if not telemetry.armed:
            view.goal_m, self._raced, self._link_losses, self._made_good = NOWHERE, None, 0, False
            if not telemetry.in_air:
                self.control = Control.SWARM
            return
        if not telemetry.failsafe:
            self._broken_off_s = -math.inf
        # A return that the operator has had us break off shows until our stop has reached it.
        failsafe = self.in_failsafe and view.now_s > self._broken_off_s + CONFIRM_S
        if not self.may_be_armed:
            self.release(Control.PILOT, "it was armed by someone else")
        elif mode is not Mode.MANUAL and failsafe:
            self._troubled_s = view.now_s
            self.release(Control.FAILSAFE, _PX4_HAS_IT)
        elif mode in asked:
            del asked[: asked.index(mode)]
            if mode in (Mode.LAND, Mode.RETURN) and abs(view.velocity_mps[2]) < _TOUCHED_MPS:
                self._touched_s = view.now_s
        elif mode is Mode.HOLD and (not telemetry.in_air or self._may_have_landed()):
            pass  # PX4 goes back to Hold as it disarms.
        elif self.control is Control.SWARM or mode is Mode.MANUAL:
            self.release(Control.PILOT, f"a pilot has changed to {mode.name.lower()} mode")
        if self.control is Control.FAILSAFE:
            self._undo_race()
            self._take_back(wanted)

    def watch_silence(self, delay_s: int | None, lands: bool) -> None:
        """A vehicle that we do not hear may still hear us, and then has no failsafe. So it is told
        to return at the moment when that would act. It is told once, so as not to fight a pilot.
        `delay_s` is that of its way home, if this bridge knows it.
        """
        view, telemetry, recall = self._view, self._view.telemetry, self.recall
        if (contact_s := max(telemetry.heard_s, telemetry.contact_s)) > -math.inf:
            after_s = delay_s + FAILSAFE_HOLD_S if delay_s else recall and recall.after_s
            due_s = math.inf if view.heard else contact_s + (after_s or 0.0)
            mode = self._recall_mode(lands)
            recall = Recall(mode, after_s, due_s) if mode and after_s else None
        elif recall and not self._has_looked:
            # The time may have passed while no bridge ran. The vehicle first gets time to be heard.
            due_s = min(recall.due_s, view.now_s + recall.after_s)
            recall = replace(recall, due_s=max(due_s, view.now_s + CONFIRM_S))
        if recall and view.now_s > recall.due_s + RACE_S:
            recall = None
        elif recall and view.now_s >= recall.due_s:
            self._told_unheard = recall.mode
            view.requests.append(Command(Verb[recall.mode.name]))
        self.recall, self._has_looked = recall, True
        if view.heard or recall:
            self._quiet_until_s = (
                recall.due_s + _PAST_HOLD_S if recall and not view.heard else -math.inf
            )

    @property
    def wants_heartbeat(self) -> bool:
        """Not while a recall is owed. The vehicle's own wait then runs too, and does not begin
        anew if it ceases to hear us just before that recall.
        """
        return self._view.now_s > self._quiet_until_s

    def _recall_mode(self, lands: bool) -> Mode | None:
        view = self._view
        # One that an earlier run left hovering counts as a pilot's only until it is taken over.
        if self.control is Control.PILOT and not (self._is_found and self.recall):
            return None
        if view.airborne and view.telemetry.mode in (Mode.HOLD, Mode.TAKEOFF):
            return Mode.LAND if lands else Mode.RETURN
        # One that was told to take off is over its pad or still on it, and a landing suits both.
        return Mode.LAND if not view.airborne and Mode.TAKEOFF in view.modes_asked else None

    def release(self, control: Control, why: str) -> None:
        view = self._view
        if self.control in (control, Control.PILOT):
            return
        if control is Control.FAILSAFE and view.now_s - view.moved_s <= RACE_S:
            self._raced = view.now_s, Verb.RETURN
        self.control, view.goal_m = control, NOWHERE
        view.tell("failure", f"{why}; the swarm no longer commands it", Level.WARNING)

    def reclaim(self) -> None:
        if self._is_found:
            self._is_found, self._broken_off_s = False, self._view.now_s
        self.control, self.may_be_armed, self._raced = Control.SWARM, True, None
        mode = self._view.telemetry.mode
        self._view.modes_asked = [mode, Mode.RETURN] if mode is Mode.MISSION else [mode]

    def _may_have_landed(self) -> bool:
        """On a bad link, the news that it is on the ground may come after that of its mode."""
        view = self._view
        return view.height_m < _TOUCHED_M and view.now_s < self._touched_s + STALE_AFTER_S

    def _take_back(self, wanted: bool) -> None:
        view = self._view
        if self._raced or self._made_good or not view.located:
            return
        if self.in_failsafe:
            # PX4 keeps returning when the link is back, until it is given another mode.
            if wanted and view.now_s >= self._recalled_s + RETRY_S and self._lacked_only_its_link():
                self._recalled_s, self._holding_s = view.now_s, -math.inf
                view.send(Command(Verb.BRAKE))
            return
        as_we_left_it = view.telemetry.mode in (Mode.HOLD, *view.modes_asked)
        if as_we_left_it and view.telemetry.heard_s >= self._troubled_s + RACE_S:
            self.reclaim()
            view.tell("duty", "PX4's failsafe has cleared", Level.INFO)

    def _lacked_only_its_link(self) -> bool:
        view, telemetry = self._view, self._view.telemetry
        reserve = view.scenario.mission.fleet.reserve_fraction
        return (
            view.now_s - self._link_back_s < CONFIRM_S
            and self._link_losses <= _LINK_RECALLS
            and telemetry.mode in (Mode.HOLD, Mode.RETURN)
            and view.modes_asked[-1:] == [Mode.HOLD]
            and view.velocity_mps[2] > -STILL_MPS
            and telemetry.battery is not None
            and telemetry.battery.fraction > reserve
            and view.position_m[2] <= view.scenario.top_m + 1
            and bool(shapely.intersects_xy(view.scenario.site.area, *view.position_m[:2]))
        )

    def _undo_race(self) -> None:
        """If our own goto crossed a failsafe on the link and cancelled it, start it again."""
        view = self._view
        if self._raced is None or not view.located:
            self._raced = None  # With no position, PX4 takes no goto.
            return
        since_s, verb = self._raced
        if view.telemetry.mode is Mode.LAND:
            self._raced = since_s, Verb.LAND
        if view.telemetry.heard_s < since_s + RACE_S:
            return
        cancelled = view.telemetry.mode is Mode.HOLD and not self.in_failsafe
        if not cancelled or view.now_s > since_s + RACE_S + CONFIRM_S:
            self._raced = None
        elif view.fix_s > since_s:
            self._made_good = True
            view.send(Command(verb))
            text = f"a goto crossed PX4's failsafe and cancelled it: {verb.name.lower()} ordered"
            view.tell_once("failure", text, Level.WARNING)
