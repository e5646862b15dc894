"""What is wrong right now. Events say what happened; an alert lasts only while its cause does."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from uav_deploy_ros.ground.commands import is_left_hovering
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.swarm import Duty, Level, Link, Phase
from uav_deploy_ros.model.vehicle import Control, Progress, Readiness
from uav_deploy_ros.model.words import last_seen
from uav_deploy_ros.responders.aircraft.lookout import describe

_BEFORE_FLIGHT = (Phase.PREFLIGHT, Phase.READY)


@dataclass(frozen=True)
class Alert:
    level: Level
    text: str
    uav: int = 0


def alerts(view: SwarmView) -> list[Alert]:
    """The worst first."""
    return sorted([*_of_sky(view), *_of_swarm(view)], key=lambda alert: -alert.level)


def _of_sky(view: SwarmView) -> Iterator[Alert]:
    for aircraft in view.aircraft:
        if math.isfinite(aircraft.close_in_s):
            yield Alert(Level.WARNING, describe(aircraft))
    if silent_s := view.sky.receiver_silent_s:
        text = f"The ADS-B receiver has been silent for {silent_s:.0f} s: watch for aircraft"
        yield Alert(Level.WARNING, text)


def _of_swarm(view: SwarmView) -> list[Alert]:
    if view.status is None or view.status.phase in _BEFORE_FLIGHT:
        return [
            Alert(Level.ERROR, f"{_owner(check.uav)}{check.name}: {check.text}", check.uav)
            for check in view.preflight
            if check.readiness is Readiness.BLOCKED
        ]
    links = view.links
    found = [
        Alert(level, f"UAV {uav} {text}", uav)
        for uav in view.uavs
        for level, text in _of_uav(view, uav, links.get(uav))
    ]
    if view.status.phase is not Phase.DONE:
        found += [
            Alert(Level.WARNING, f"{check.name}: {check.text}")
            for check in view.health.values()
            if not check.uav and check.readiness is not Readiness.READY
        ]
        if not links and any(state.in_air for state in view.states.values()):
            text = "The monitor is silent: links and separation are not watched"
            found.append(Alert(Level.ERROR, text))
    return found


def _owner(uav: int) -> str:
    return f"UAV {uav} " if uav else ""


def _of_uav(view: SwarmView, uav: int, link: Link | None) -> Iterator[tuple[Level, str]]:
    state, duty = view.state(uav), view.member(uav).duty
    over = view.status is not None and view.status.phase is Phase.DONE
    if duty is Duty.LOST or (over and duty in (Duty.SILENT, Duty.RELEASED)):
        if view.scenario and (state.armed or state.in_air):
            where = last_seen(view.scenario.site.frame, state.position_m, view.age_s(uav))
            yield Level.ERROR, f"is unaccounted for: {where}"
        else:
            yield Level.ERROR, "is lost"
        return
    if duty is Duty.AWAITING_BATTERY:
        yield Level.WARNING, "waits for a fresh battery"
        return
    if not state.is_fresh(view.now_s) and duty is not Duty.LANDED:
        age_s = view.age_s(uav)
        lack = "has had no position" if state.is_heard(view.now_s) else "has been silent"
        yield Level.ERROR, f"{lack} for {age_s:.0f} s" if math.isfinite(age_s) else "is not heard"
        return
    if not state.in_air:
        return
    if is_left_hovering(view, uav):
        yield Level.WARNING, "was left hovering by its pilot: have it rejoin, return or land"
    elif state.control is Control.PILOT:
        yield Level.WARNING, "is flown by its pilot"
    if state.control is Control.FAILSAFE:
        yield Level.ERROR, f"is in a failsafe ({state.mode.name.lower()})"
    if not state.position_ok:
        yield Level.ERROR, "does not trust its position"
    if state.progress is Progress.FAILED:
        yield Level.ERROR, f"did not obey its last order ({state.action.name.lower()})"
    if link and link.parent >= 0 and not link.linked:
        yield Level.WARNING, "has no relay link to the base"
    if view.scenario:
        fleet = view.scenario.mission.fleet
        if state.battery_fraction <= fleet.reserve_fraction:
            yield Level.WARNING, f"is on its battery reserve ({state.battery_fraction:.0%})"
        if link and link.nearest_m < fleet.min_separation_m:
            yield Level.ERROR, f"is {link.nearest_m:.1f} m from another UAV"
