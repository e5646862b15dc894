"""The preflight list: what the nodes report, and what only the whole fleet can show."""

import math
from collections.abc import Callable
from concurrent.futures import Future

import numpy as np
import shapely

from uav_deploy_ros.flight.executive.takeover import can_be_taken_over
from uav_deploy_ros.flight.executive.weather import Weather
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import Uav, pads_m
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.links.network import relay_tree
from uav_deploy_ros.model.swarm import LEFT_UNHEARD, Check, Duty, Level, Outcome, Table
from uav_deploy_ros.model.vehicle import Readiness

_NEEDED = ("planner", "monitor", "aggregator", "recorder")
_EXPIRES_S = 15.0
_LISTED_EVERY_S = 5.0
_TELL_WAITING_S = 20.0
_BLOCKED_FOR_S = 10.0
_VEHICLES_WITHIN_S = 120.0
_NODES_WITHIN_S = 240.0


def in_words(failing: list[Check]) -> str:
    """The most pressing of some failing checks, and how many more there are."""
    first = min(failing, key=lambda check: check.readiness is not Readiness.BLOCKED)
    whose = f"UAV {first.uav}'s " * bool(first.uav)
    more = f", and {len(failing) - 1} more" * (len(failing) > 1)
    return f"{whose}{first.name} ({first.text}){more}"


class Preflight:
    """Call `tend` at every tick until the start. With `start`, nobody else will give that."""

    def __init__(
        self,
        scenario: Scenario,
        roster: Roster,
        weather: Weather,
        warming: "Future[None]",
        start: Callable[[], object] | None,
        outputs: Outputs,
    ) -> None:
        self.has_passed = False
        self._pad_checks: tuple[object, list[Check]] = None, []
        self._needed = (*_NEEDED, *["clients"] * (scenario.mission.clients.source != "radio"))
        self._roster, self._weather = roster, weather
        self._warming, self._start, self._out = warming, start, outputs
        self._reported: dict[tuple[int, str], tuple[float, Check]] = {}
        self._began_s = self._told_s = math.inf
        self._listed: tuple[float, list[Check]] = -math.inf, []
        self._blocked_s: dict[int, float] = {}

    def tend(self) -> None:
        roster, now_s = self._roster, self._roster.now_s
        self._began_s, self._told_s = min(self._began_s, now_s), min(self._told_s, now_s)
        if self._warming.done():
            self._warming.result()
            self.hear(Table(now_s, (Check("planner", Readiness.READY, "loaded"),)))
        self.hear(Table(now_s, self._weather.checks()))
        checks = self.checks()
        failing = [check for check in checks if check.readiness is not Readiness.READY]
        if failing and now_s - self._told_s >= _TELL_WAITING_S:
            self._told_s = now_s
            roster.announce("preflight", f"Preflight waits for {in_words(failing)}", Level.INFO)
        elif not failing and not self.has_passed:
            roster.announce("preflight", "Preflight has passed", Level.INFO)
        self.has_passed = not failing
        if checks != self._listed[1] or now_s - self._listed[0] >= _LISTED_EVERY_S:
            self._listed = now_s, checks
            self._out.preflight(Table(now_s, tuple(checks)))
        if self._start and not failing:
            self._start()
        elif self._start:
            self._leave_out(failing)

    def _leave_out(self, failing: list[Check]) -> None:
        """Do as an operator would with UAVs that will not get ready."""
        roster, now_s = self._roster, self._roster.now_s
        blocked = {check.uav for check in failing if check.readiness is Readiness.BLOCKED}
        self._blocked_s = {uav: self._blocked_s.get(uav, now_s) for uav in blocked}
        for check in sorted(failing, key=lambda check: check.readiness is not Readiness.BLOCKED):
            late = now_s - self._began_s >= (_VEHICLES_WITHIN_S if check.uav else _NODES_WITHIN_S)
            if late or now_s - self._blocked_s.get(check.uav, math.inf) >= _BLOCKED_FOR_S:
                why = f"{check.name}: {check.text}"
                if not check.uav:
                    roster.end(Outcome.PREFLIGHT_FAILED, why)
                elif (uav := roster[check.uav]).duty is Duty.GROUNDED:
                    roster.assign(uav, Duty.LANDED, f"is left out ({why})", Level.ERROR)

    def hear(self, checks: Table[Check]) -> None:
        """A UAV's list replaces its last one, so that a line which is gone blocks nothing."""
        renewed = {check.uav for check in checks.rows} - {0}
        self._reported = {key: v for key, v in self._reported.items() if key[0] not in renewed}
        now_s = self._roster.now_s
        self._reported |= {(check.uav, check.name): (now_s, check) for check in checks.rows}

    def checks(self) -> list[Check]:
        """Every line, but for the UAVs that the operator has left out."""
        standing = self._roster.on(Duty.GROUNDED)
        aloft = [uav for uav in self._roster.on(Duty.RELEASED, Duty.FERRY) if uav.left_aloft]
        # Those that hover meanwhile must not wait for one that may never be heard.
        if aloft and self._roster.now_s - self._began_s > _BLOCKED_FOR_S:
            aloft += [uav for uav in standing if uav.unheard_since_left_aloft]
            standing = [uav for uav in standing if uav not in aloft]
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
        own = [*map(self._vehicle, standing), *self._pads(placed)]
        own += map(self._aloft, aloft)
        if not (standing or aloft):
            own.append(Check("fleet", Readiness.BLOCKED, "every UAV is left out"))
        return sorted([*lines.values(), *own], key=lambda check: check.uav)

    def _aloft(self, uav: Uav) -> Check:
        taken = can_be_taken_over(uav, self._roster)
        text = "Start takes it over" if taken else "it comes down by itself, or its pilot has it"
        text = LEFT_UNHEARD if uav.unheard_since_left_aloft else text
        text = f"it is a ferry to cell {uav.trip.cell}, and flies on" if uav.trip else text
        return Check("in the air", Readiness.READY, text, uav.number)

    def _vehicle(self, uav: Uav) -> Check:
        state, name = uav.state, "fit to fly"
        if uav.unheard_since_left_aloft:
            return Check(name, Readiness.WAITING, LEFT_UNHEARD, uav.number)
        if not state.is_fresh(self._roster.now_s):
            return Check(name, Readiness.WAITING, "no position from its bridge yet", uav.number)
        if state.armed:
            return Check(name, Readiness.BLOCKED, "already armed: land and disarm it", uav.number)
        if state.readiness is not Readiness.READY:
            return Check(name, state.readiness, "its autopilot is not ready", uav.number)
        left_s, needed_s = uav.gauge.time_left_s, self._roster.shortest_trip_s
        text = f"{max(left_s, 0) / 60:.1f} min of flight above its reserve"
        if left_s < needed_s:
            text += f", and the shortest trip needs {needed_s / 60:.1f}: fit a fuller battery"
            return Check(name, Readiness.BLOCKED, text, uav.number)
        return Check(name, Readiness.READY, text, uav.number)

    def _pads(self, placed: list[Uav]) -> list[Check]:
        """Worked out again only when a pad, a zone or the links' range has changed."""
        sky = self._roster.sky
        key = sky, sky.world.clear_range_m, [(uav, uav.pad_m) for uav in placed]
        if key != self._pad_checks[0]:
            linked = relay_tree(sky.world, sky.aloft(pads_m(placed))).linked
            self._pad_checks = key, [self._pad(placed, *each) for each in enumerate(linked)]
        return self._pad_checks[1]

    def _pad(self, placed: list[Uav], index: int, linked: bool) -> Check:
        envelope, uav = self._roster.sky, placed[index]
        needed_m = envelope.pad_pitch_m
        gaps_m = np.linalg.norm(pads_m(placed) - uav.pad_m[:2], axis=1)
        gaps_m[index] = np.inf
        problem = ""
        if gaps_m.min() < needed_m:
            other = placed[int(gaps_m.argmin())].number
            problem = f"{gaps_m.min():.1f} m from UAV {other}: stand them {needed_m:.0f} m apart"
        elif envelope.bars(uav.pad_m):
            problem = "a zone that was sent bars it: lift that, or move the UAV"
        elif not shapely.intersects_xy(envelope.area, *uav.pad_m[:2]):
            problem = "outside the area or in a no-fly zone: move it, or correct site.base"
        elif not linked:
            problem = "out of link range above its pad: move it nearer to the base"
        readiness = Readiness.BLOCKED if problem else Readiness.READY
        return Check("pad", readiness, problem or "clear of the others", uav.number)
