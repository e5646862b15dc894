"""The monitor: links, separation and energy from telemetry alone, and the reasons to stop.

It shares no state with the coordinator, so a fault in planning cannot blind it.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.links.network import distances, relay_tree
from uav_deploy_ros.model.performance import braking_s
from uav_deploy_ros.model.swarm import STOP_KIND, Event, Level, Link, Table
from uav_deploy_ros.model.vehicle import NOWHERE, Action, Control, VehicleState

LOOK_AHEAD_S = np.linspace(0.5, 4.0, 8)
"""Long enough to hear of a conflict, and to brake from the highest speed."""
_REPEAT_S = 2.0
_MOVING_MPS = 0.5
_TURNING_RAD = 0.5
_NEAR_UNSEEN_M = 100.0


@dataclass(frozen=True)
class Findings:
    links: Table[Link]
    events: tuple[Event, ...]
    """One of kind `STOP_KIND` stops its UAV."""


class Monitor:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._states: dict[int, VehicleState] = {}
        self._energy_wh = dict.fromkeys(scenario.uavs, 0.0)
        self._stale: set[int] = set()
        self._cut_off: set[int] = set()
        self._last_conflict_s = -math.inf

    def hear(self, uav: int, state: VehicleState) -> None:
        before = self._states.get(uav)
        if before and before.in_air and state.is_fresh(state.stamp_s):
            power_w = self._scenario.performance.power_at_w(state.velocity_mps)
            self._energy_wh[uav] += power_w * (state.stamp_s - before.stamp_s) / 3600
        self._states[uav] = state

    def alarms(self, now_s: float) -> list[Event]:
        """A stop for each UAV that has a new reason for one. The rest fly on."""
        seen, events = self._seen(now_s), []
        aloft = {uav for uav, state in self._states.items() if state.in_air}
        stale = aloft - seen.keys() - self._ferries()
        for uav in sorted(stale - self._stale):
            last_m, text = self._states[uav].position_m, f"UAV {uav}'s telemetry is stale"
            near = (n for n, s in seen.items() if math.dist(s.position_m, last_m) < _NEAR_UNSEEN_M)
            events.append(Event(now_s, STOP_KIND, text, Level.ERROR, uav))
            beside = f"is near where UAV {uav} was last seen"
            events += [Event(now_s, STOP_KIND, f"UAV {n} {beside}", Level.WARNING, n) for n in near]
        self._stale = stale
        if now_s - self._last_conflict_s >= _REPEAT_S and (found := self._conflicts(now_s, seen)):
            self._last_conflict_s = now_s
            events += found
        return events

    def look(self, now_s: float) -> Findings:
        events, links = self.alarms(now_s), self._links(self._seen(now_s))
        cut_off = {uav for uav, link in links.items() if not link.linked} - self._ferries()
        if cut_off - self._cut_off:
            text = f"No link to the base from UAV {', '.join(map(str, sorted(cut_off)))}"
            events.append(Event(now_s, "link", text, Level.WARNING))
        elif self._cut_off and not cut_off:
            events.append(Event(now_s, "link", "Every UAV in the air is linked again"))
        self._cut_off = cut_off
        rows = (links.get(uav) or self._unlinked(uav) for uav in self._scenario.uavs)
        return Findings(Table(now_s, tuple(rows)), tuple(events))

    def _ferries(self) -> set[int]:
        """They are meant to be out of contact."""
        return {uav for uav, state in self._states.items() if state.is_ferrying}

    def _seen(self, now_s: float) -> dict[int, VehicleState]:
        states = sorted(self._states.items())
        return {uav: state for uav, state in states if state.in_air and state.is_fresh(now_s)}

    def _unlinked(self, uav: int) -> Link:
        position_m = self._states[uav].position_m if uav in self._states else NOWHERE
        return Link(uav, position_m, -1, math.nan, False, math.nan, self._energy_wh[uav])

    def _links(self, seen: dict[int, VehicleState]) -> dict[int, Link]:
        if not seen:
            return {}
        numbers = [0, *seen]
        positions_m = np.array([state.position_m for state in seen.values()])
        tree, gaps_m = relay_tree(self._scenario.world, positions_m), distances(positions_m)
        np.fill_diagonal(gaps_m, np.inf)
        nearest_m, linked = gaps_m.min(axis=1), tree.linked
        return {
            uav: Link(
                uav,
                state.position_m,
                numbers[tree.parents[i]],
                float(tree.hop_margins_db[i]),
                bool(linked[i]),
                float(nearest_m[i]),
                self._energy_wh[uav],
            )
            for i, (uav, state) in enumerate(seen.items())
        }

    def _conflicts(self, now_s: float, seen: dict[int, VehicleState]) -> list[Event]:
        """Each UAV that is closing on another to under the separation, if a stop would help."""
        states = list(seen.values())
        speeds_mps = np.array([math.hypot(*state.velocity_mps[:2]) for state in states])
        ours = np.array([state.control is Control.SWARM for state in states], dtype=bool)
        stoppable = ours & (speeds_mps > _MOVING_MPS)
        if len(states) < 2 or not stoppable.any():
            return []
        positions_m = np.array([state.position_m for state in states])
        velocities_mps = np.array([state.velocity_mps for state in states])
        # A vehicle on a goto stops at its goal, however fast it is now.
        to_goal_m = np.array([_to_goal_m(state) for state in states])
        ahead_s = LOOK_AHEAD_S[:, None] + [now_s - s.stamp_s + s.age_s for s in states]
        ahead_s = np.fmin(ahead_s, to_goal_m / np.maximum(speeds_mps, 1e-3))
        courses_m = positions_m + ahead_s[..., None] * velocities_mps
        least_m = distances(courses_m).min(axis=0)
        limits_m = np.minimum(
            self._scenario.mission.fleet.min_separation_m, distances(positions_m) - 1.0
        )
        # One that is getting out of the way of a vehicle which no stop reaches must go on.
        stopped_m = np.linalg.norm(positions_m[:, None] - courses_m[:, None, ~ours], axis=-1)
        limits_m[:, ~ours] = np.minimum(limits_m[:, ~ours], stopped_m.min(axis=0) - 1.0)
        events, numbers = [], list(seen)
        closing = (least_m < limits_m) & stoppable[:, None]
        for i in np.flatnonzero(closing.any(axis=1)).tolist():
            j = int(closing[i].argmax())
            text = f"UAV {numbers[i]} is set to pass {least_m[i, j]:.1f} m from UAV {numbers[j]}"
            events.append(Event(now_s, STOP_KIND, text, Level.ERROR, numbers[i]))
        return events


def _to_goal_m(state: VehicleState) -> float:
    """How far it keeps its course. NaN for a vehicle that has no goal."""
    velocity = complex(*state.velocity_mps[:2])
    way = complex(*state.goal_m[:2]) - complex(*state.position_m[:2])
    if state.control is not Control.SWARM or state.action not in (
        Action.GOTO,
        Action.STOP,
        Action.LAND,
    ):
        return abs(way)
    braking_m = abs(velocity) * braking_s(abs(velocity))
    if math.isnan(way.real):
        return braking_m
    # One that turns for a goal is carried on by about as much as one that brakes.
    turns = abs(cmath.phase(way * velocity.conjugate())) > _TURNING_RAD
    return min(abs(way), braking_m) if turns else abs(way)
