"""The preflight list: what the nodes report, and what only the whole fleet can show."""

import math

import numpy as np
import shapely

from uav_deploy_ros.flight.executive.roster import Roster
from uav_deploy_ros.flight.executive.uav import Uav, pads_m
from uav_deploy_ros.model.network import relay_tree
from uav_deploy_ros.model.swarm import Check, Duty, Table
from uav_deploy_ros.model.vehicle import Readiness
from uav_deploy_ros.planning.transit.envelope import Envelope

_NEEDED = ("planner", "monitor", "aggregator", "recorder")
_EXPIRES_S = 15.0


def in_words(failing: list[Check]) -> str:
    """The most pressing of some failing checks, and how many more there are."""
    first = min(failing, key=lambda check: check.readiness is not Readiness.BLOCKED)
    whose = f"UAV {first.uav}'s " * bool(first.uav)
    more = f", and {len(failing) - 1} more" * (len(failing) > 1)
    return f"{whose}{first.name} ({first.text}){more}"


class Preflight:
    def __init__(self, roster: Roster, envelope: Envelope, simulated_clients: bool) -> None:
        self._needed = (*_NEEDED, *["clients"] * simulated_clients)
        self._roster, self._envelope = roster, envelope
        self._reported: dict[tuple[int, str], tuple[float, Check]] = {}

    def hear(self, checks: Table[Check]) -> None:
        """A UAV's list replaces its last one, so that a line which is gone blocks nothing."""
        renewed = {check.uav for check in checks.rows} - {0}
        self._reported = {key: v for key, v in self._reported.items() if key[0] not in renewed}
        now_s = self._roster.now_s
        self._reported |= {(check.uav, check.name): (now_s, check) for check in checks.rows}

    def checks(self) -> list[Check]:
        """Every line, but for the UAVs that the operator has left out."""
        standing = self._roster.on(Duty.GROUNDED)
        wanted = {0} | {uav.number for uav in standing}
        lines = {
            (0, name): Check(name, Readiness.WAITING, "not heard yet") for name in self._needed
        }
        lines |= {
            key: check
            for key, (heard_s, check) in self._reported.items()
            if key[0] in wanted and self._roster.now_s - heard_s < _EXPIRES_S
        }
        placed = [uav for uav in standing if math.isfinite(uav.pad_m[0])]
        own = [*map(self._vehicle, standing), *(self._pad(uav, placed) for uav in placed)]
        if not standing:
            own.append(Check("fleet", Readiness.BLOCKED, "every UAV is left out"))
        return sorted([*lines.values(), *own], key=lambda check: check.uav)

    def _vehicle(self, uav: Uav) -> Check:
        state, name = uav.state, "fit to fly"
        if not state.is_fresh(self._roster.now_s):
            return Check(name, Readiness.WAITING, "no position from its bridge yet", uav.number)
        if state.armed:
            return Check(name, Readiness.BLOCKED, "already armed: land and disarm it", uav.number)
        if state.readiness is not Readiness.READY:
            return Check(name, state.readiness, "its autopilot is not ready", uav.number)
        left_s, needed_s = uav.gauge.time_left_s, self._roster.least_sortie_s
        text = f"{max(left_s, 0) / 60:.1f} min of flight above its reserve"
        if left_s < needed_s:
            text += f", and the shortest sortie needs {needed_s / 60:.1f}: fit a fuller battery"
            return Check(name, Readiness.BLOCKED, text, uav.number)
        return Check(name, Readiness.READY, text, uav.number)

    def _pad(self, uav: Uav, placed: list[Uav]) -> Check:
        envelope, index = self._envelope, placed.index(uav)
        needed_m = envelope.pad_pitch_m
        gaps_m = np.linalg.norm(pads_m(placed) - uav.pad_m[:2], axis=1)
        gaps_m[index] = np.inf
        aloft_m = envelope.aloft(pads_m(placed))
        problem = ""
        if gaps_m.min() < needed_m:
            other = placed[int(gaps_m.argmin())].number
            problem = f"{gaps_m.min():.1f} m from UAV {other}: stand them {needed_m:.0f} m apart"
        elif not shapely.intersects_xy(envelope.area, *uav.pad_m[:2]):
            problem = "outside the area or in a no-fly zone: move it, or correct site.base"
        elif not relay_tree(envelope.world, aloft_m).linked[index]:
            problem = "out of link range above its pad: move it nearer to the base"
        readiness = Readiness.BLOCKED if problem else Readiness.READY
        return Check("pad", readiness, problem or "clear of the others", uav.number)
