"""Where each UAV is, what it does, why, and what happens next. Every display uses these words."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.swarm import Duty, Level, Phase, Reason
from uav_deploy_ros.model.vehicle import (
    FAILSAFE_HOLD_S,
    ON_PAD_M,
    STALE_AFTER_S,
    STILL_MPS,
    Action,
    Control,
    Mode,
)
from uav_deploy_ros.model.words import clock, last_seen, place_in_words

Place = Literal["air", "pad", "field", "unknown"]
SURE_FOR_S = 1.5
"""An armed UAV that has been quiet for longer may have come down, or taken off."""
_RESTS_MPS, _MAY_STAND_M = 0.3, 5.0


@dataclass(frozen=True)
class Activity:
    what: str
    why: str = ""
    next: str = ""
    """It follows the name of one UAV or of several."""
    level: Level = Level.INFO
    news: str = ""
    """If it is worth the headline: `what`, as it reads for several UAVs."""


def _rule(what: str, why: str, then: str, level: Level = Level.INFO) -> Activity:
    return Activity(what, why, then, level, what.lower())


_HOME, _DOWN, _LANDS = "Going home", "will stay down", "Landing where it is"
_FOR_A_BATTERY = "will land for a fresh battery, if one is left"
_ON_YOUR_WORD = "will take off again on your word"
_HELD = Activity("Held", "you hold the swarm", "will hover until you resume")
_WARNING, _ERROR = Level.WARNING, Level.ERROR
WORDS = {
    Reason.HOLD: _HELD,
    Reason.FIRM_HOLD: _HELD,
    Reason.END: Activity(_HOME, "the mission is ending", "will land at the base"),
    Reason.NOT_NEEDED: Activity(_HOME, "it is not needed for now", "will wait on the pad"),
    Reason.RETURN: _rule(_HOME, "on a Return", "will land at the base and stay down"),
    Reason.BATTERY: _rule(_HOME, "the battery is low", _FOR_A_BATTERY),
    Reason.RESERVE: _rule(_HOME, "the battery allows no more", _FOR_A_BATTERY, _WARNING),
    Reason.NO_LINKED_WAY: _rule(_HOME, "no way keeps the links", "will fly unlinked", _WARNING),
    Reason.NO_MONITOR: _rule(
        "Stopped", "the monitor is silent", "will come home unless it is heard again", _WARNING
    ),
    Reason.AIRCRAFT: _rule(
        "Giving way", "an aircraft is close", "will work on after it has passed", _WARNING
    ),
    Reason.AIRCRAFT_AHEAD: _rule(
        "Waiting", "an aircraft crosses ahead", "will fly on after it has passed"
    ),
    Reason.RELAY_GIVES_WAY: _rule(
        "Waiting", "a relay gives way to an aircraft", "will work on once that relay is back"
    ),
    Reason.SHELTER: _rule(_LANDS, "an aircraft is too low", _ON_YOUR_WORD, _WARNING),
    Reason.LAND: _rule(_LANDS, "on a Land", _DOWN),
    Reason.LAST_CHARGE: _rule(_LANDS, "the battery is all but empty", _DOWN, _ERROR),
    Reason.NO_WAY_HOME: _rule(_LANDS, "no free way was found", _DOWN, _ERROR),
    Reason.NO_WAY_DOWN: _rule(_HOME, "no free ground was found", "will use PX4's return", _ERROR),
    Reason.NEVER_ARRIVES: _rule(_HOME, "no route was followed", "will use PX4's return", _ERROR),
    Reason.TAKES_NO_ORDER: _rule(
        "Hovering", "it takes no order", "must be flown home by a pilot", _ERROR
    ),
    Reason.LATE: _rule("Late", "it was due back", "", _ERROR),
    Reason.LEFT_OUT: _rule("Landing", "the takeoff has failed", "will be left out", _ERROR),
    Reason.WAY_REFUSED: _rule(_HOME, "it takes no way home", _DOWN, _ERROR),
    Reason.WAY_NOT_STORED: _rule(
        _HOME, "a new way home could not be stored", "will use the one that it holds", _ERROR
    ),
    Reason.ZONE: _rule(
        "Cut off", "a zone bars its way home", "will land in the field unless you lift that", _ERROR
    ),
    Reason.DEAF: _rule(_HOME, "its payload reports nothing", "will land and stay down", _ERROR),
    Reason.NO_AGGREGATOR: Activity(_HOME, "the aggregator is silent"),
    Reason.NO_PLAN: Activity(_HOME, "the planner gives no plan"),
    Reason.WIND: Activity(_HOME, "the wind is over the limit"),
}
"""For a UAV in the air. A rule that ends the mission gives the headline its `why`."""
_MODES = {Mode.UNKNOWN: "", Mode.HOLD: "Guided"}
"""PX4 flies a goto in the mode that it calls Hold, which is not the operator's hold."""


def away_m(view: SwarmView, uav: int) -> float:
    """From its pad."""
    return math.dist(view.state(uav).position_m[:2], view.member(uav).pad_m[:2])


def place_of(view: SwarmView, uav: int) -> Place:
    state = view.state(uav)
    sure_s = SURE_FOR_S if state.armed else STALE_AFTER_S
    if not (view.age_s(uav) <= sure_s and math.isfinite(state.position_m[0])):
        return "unknown"
    if state.in_air:
        # PX4 says so too while it spools up, and until it is sure that it has touched down.
        level = abs(state.velocity_mps[2]) < _RESTS_MPS
        return "unknown" if level and view.height_m(uav) < _MAY_STAND_M else "air"
    if uav not in view.members or math.hypot(*state.velocity_mps) > 2 * STILL_MPS:
        return "unknown"
    return "field" if away_m(view, uav) > ON_PAD_M else "pad"


def is_left_hovering(view: SwarmView, uav: int) -> bool:
    """Whether its pilot seems to have handed it back."""
    state = view.state(uav)
    still = state.is_fresh(view.now_s) and math.hypot(*state.velocity_mps) < STILL_MPS
    return still and state.control is Control.PILOT and state.mode is Mode.HOLD


def is_afield(view: SwarmView, uav: int) -> bool:
    """Whether it stands in the field, and is to fly again."""
    member = view.member(uav)
    waits = member.reason is Reason.SHELTER or away_m(view, uav) > ON_PAD_M
    return waits and member.duty is Duty.GROUNDED and view.has_started


def mode_in_words(view: SwarmView, uav: int) -> str:
    state = view.state(uav)
    if state.mode is not Mode.UNKNOWN and not state.armed:
        return "Disarmed"
    if state.mode is Mode.HOLD and state.control is not Control.SWARM:
        return "Hovers"
    return _MODES.get(state.mode, state.mode.name.capitalize())


def activity_of(view: SwarmView, uav: int) -> Activity:
    state, duty = view.state(uav), view.member(uav).duty
    over = view.status is not None and view.status.phase is Phase.DONE
    if state.in_air and (
        duty is Duty.LOST or (over and duty in (Duty.SILENT, Duty.RELEASED, Duty.FERRY))
    ):
        frame = view.scenario and view.scenario.site.frame
        seen = last_seen(frame, state.position_m, view.age_s(uav)) if frame else ""
        return Activity("Unaccounted for", seen, "", _ERROR)
    if duty is Duty.FERRY and state.control is Control.SWARM:
        return _ferrying(view, uav)
    if not state.is_fresh(view.now_s) and (state.in_air or duty not in _PARKED):
        return _unheard(view, uav)
    return _in_the_air(view, uav) if state.in_air else _on_the_ground(view, uav)


_PARKED = (Duty.LANDED, Duty.AWAITING_BATTERY, Duty.LOST)


def _ferrying(view: SwarmView, uav: int) -> Activity:
    member, heard = view.member(uav), view.state(uav).is_fresh(view.now_s)
    what, left_s = f"Ferry to cell {member.cell}", member.due_s - view.now_s
    if math.isinf(left_s):
        return Activity(what, "its trip is being stored", "will then set out")
    then = f"will be due on its pad in {clock(left_s)}" if left_s > 0 else "should be back now"
    if heard:
        back = view.state(uav).mode is Mode.RETURN
        return Activity(f"Ferry back from cell {member.cell}" if back else what, "", then)
    if member.reason is Reason.AIRCRAFT:
        why = "an aircraft is close, and no order can reach it"
        return Activity("Out of contact", why, then, _ERROR, "out of contact")
    if member.reason is Reason.LATE:
        why = f"it was due back from cell {member.cell} {clock(-left_s)} ago"
        return replace(WORDS[Reason.LATE], why=why)
    status = view.status
    if status and (status.outcome or status.phase is Phase.HOLDING):
        why = "no Hold or Return can reach it"
        return Activity("Out of contact", why, then, _WARNING, "out of contact")
    return Activity(what, "out of contact, as planned", then)


def _unheard(view: SwarmView, uav: int) -> Activity:
    state, member, age_s = view.state(uav), view.member(uav), view.age_s(uav)
    level = _ERROR if view.has_started else Level.INFO
    if math.isinf(age_s):
        return Activity("No position" if state.is_heard(view.now_s) else "Not heard", level=level)
    if state.is_heard(view.now_s):
        then = "will come down unless that returns" * state.in_air
        return Activity(f"Without a position for {clock(age_s)}", "", then, level, "without GPS")
    what = f"Silent for {clock(age_s)}"
    if not state.in_air:
        return Activity(what, "it was last on the ground", "", level)
    if state.mode is Mode.LAND:
        then = "will finish landing unaided"
    elif state.control is Control.PILOT:
        then = "will stay with the pilot"
    else:
        left_s = view.ways[uav].delay_s + FAILSAFE_HOLD_S - age_s if uav in view.ways else 0.0
        then = "will fly home unaided" + f" in {left_s:.0f} s" * (left_s >= 1)
    if math.isfinite(member.due_s):
        then += f", and should be down within {clock(max(0.0, member.due_s - view.now_s))}"
    return Activity(what, "last seen in the air", then, level, "silent")


def _in_the_air(view: SwarmView, uav: int) -> Activity:
    state, member = view.state(uav), view.member(uav)
    if is_left_hovering(view, uav):
        return _rule("Left hovering", "by a pilot", "needs Rejoin, Return or Land", _WARNING)
    if state.control is Control.PILOT:
        return _rule("Taken over", "by a pilot", "will get no order from the swarm", _WARNING)
    if state.control is Control.FAILSAFE or member.duty is Duty.RELEASED:
        what = {Mode.RETURN: _HOME, Mode.LAND: _LANDS}.get(state.mode, "Hovering")
        return _rule(what, "on PX4's failsafe", "will rejoin only if that clears", _ERROR)
    if member.duty is Duty.LAUNCHING:
        return Activity("Taking off")
    moving = math.hypot(*state.velocity_mps) > STILL_MPS
    if member.reason in WORDS:
        words = WORDS[member.reason]
        if member.reason is Reason.AIRCRAFT and member.level_m == math.inf:
            return _rule("Climbing back", "the aircraft has passed", "will then work on")
        if member.reason is Reason.AIRCRAFT:
            return replace(words, what=f"Giving way at {member.level_m:.0f} m")
        return replace(words, what="Landing") if member.duty is Duty.LANDING else words
    if member.duty in (Duty.LANDING, Duty.LEAVING):
        return Activity("Landing" if member.duty is Duty.LANDING else _HOME)
    if state.action is Action.STOP:
        return Activity("Braking" if moving else "Stopped")
    if member.cell < 0 or not view.on_grid:
        return Activity("Moving" if moving else "Hovering")
    return Activity(f"To cell {member.cell}" if moving else f"Hovering, cell {member.cell}")


def _on_the_ground(view: SwarmView, uav: int) -> Activity:
    state, member, far_m = view.state(uav), view.member(uav), away_m(view, uav)
    landed = f"Landed {far_m:,.0f} m from its pad" if far_m > ON_PAD_M else "On its pad"
    if member.duty is Duty.AWAITING_BATTERY:
        return Activity("Needs a battery", "", "will fly once that is swapped", _WARNING)
    if member.duty is Duty.LAUNCHING:
        return Activity("Taking off", "keep clear", level=Level(far_m > ON_PAD_M))
    if is_afield(view, uav):
        return _afield(view, uav, landed)
    if far_m > ON_PAD_M and view.scenario and view.has_started:
        where = place_in_words(view.scenario.site.frame, state.position_m)
        placed = state.position_ok or member.reason is not Reason.NONE
        fetch = f"fetch it {'at' if placed else 'near'} {where}"
        return Activity(landed, fetch, "", _ERROR if member.duty is Duty.LOST else _WARNING)
    if member.reason is Reason.ZONE:
        return Activity(
            landed, "a zone lies over it", "will stay down until you lift that", _WARNING
        )
    if member.reason is Reason.LEFT_OUT:
        return Activity("Left out", "", "will stay down unless you have it rejoin")
    if member.reason is Reason.AIRCRAFT:
        return Activity(landed, "an aircraft is close", "will stay down until it has passed")
    return Activity("Landed on its pad" if member.duty in _PARKED else landed)


def _afield(view: SwarmView, uav: int, landed: str) -> Activity:
    member, news = view.member(uav), "down in the field"
    if math.isfinite(member.due_s):
        left_s = math.ceil(member.due_s - view.now_s)
        then = f"will take off in {left_s} s" if left_s > 0 else "will take off at any moment"
        return Activity(landed, "keep clear", then, _WARNING, "about to take off")
    if member.reason is Reason.AIRCRAFT:
        return Activity(landed, "an aircraft is close", _ON_YOUR_WORD, _WARNING, news)
    return Activity(landed, "keep clear", _ON_YOUR_WORD, _WARNING, news)
