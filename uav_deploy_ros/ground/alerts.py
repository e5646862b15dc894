"""What is wrong right now. Events say what happened; an alert lasts only while its cause does."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from uav_deploy_ros.ground.activity import activity_of
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.swarm import Duty, Level, Link, Phase, Reason
from uav_deploy_ros.model.vehicle import Control, Progress, Readiness
from uav_deploy_ros.model.wind import wind_in_words
from uav_deploy_ros.responders.aircraft.lookout import describe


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
    if view.status is None or not view.has_started:
        return [
            Alert(Level.ERROR, f"{_owner(check.uav)}{check.name}: {check.text}", check.uav)
            for check in view.preflight
            if check.readiness is Readiness.BLOCKED
        ]
    links = view.links
    found = [*_of_uavs(view)] + [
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
        if view.status.ended_by is Reason.WIND:
            wind = wind_in_words(view.status.wind_mps[:2])
            found.append(Alert(Level.ERROR, f"The wind has been over its limit, and is {wind}"))
        if not links and any(state.in_air for state in view.states.values()):
            text = "The monitor is silent: links and separation are not watched"
            found.append(Alert(Level.ERROR, text))
    return found


def _owner(uav: int) -> str:
    return f"UAV {uav} " if uav else ""


def _of_uavs(view: SwarmView) -> Iterator[Alert]:
    """UAVs that do the same have an alert each, which a display may join."""
    for uav in view.uavs:
        if (now := activity_of(view, uav)).level > Level.INFO:
            more = "; ".join(filter(None, (now.why, now.next)))
            what = now.what[0].lower() + now.what[1:]
            yield Alert(now.level, f"UAV {uav} {what}" + f": {more}" * bool(more), uav)


def _of_uav(view: SwarmView, uav: int, link: Link | None) -> Iterator[tuple[Level, str]]:
    state = view.state(uav)
    if not (state.in_air and state.is_fresh(view.now_s)) or view.member(uav).duty is Duty.LOST:
        return
    if not state.position_ok:
        yield Level.ERROR, "does not trust its position"
    # An order that could not reach it says nothing of its obedience.
    reached = state.action_stamp_s > view.unheard_s.get(uav, -math.inf)
    if state.progress is Progress.FAILED and reached and state.control is Control.SWARM:
        yield Level.ERROR, f"did not obey its last order ({state.action.name.lower()})"
    if link and link.parent >= 0 and not (link.linked or state.is_ferrying):
        yield Level.WARNING, "has no relay link to the base"
    if view.scenario:
        fleet = view.scenario.mission.fleet
        if state.battery_fraction <= fleet.reserve_fraction:
            yield Level.WARNING, f"is on its battery reserve ({state.battery_fraction:.0%})"
        if link and link.nearest_m < fleet.min_separation_m:
            yield Level.ERROR, f"is {link.nearest_m:.1f} m from another UAV"
