"""A run of `tours` with no autopilots: the same planner and checks, and a clock of beats."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from uav_deploy_ros.flight.executive.reserve import home_time_s
from uav_deploy_ros.flight.executive.swaps import GO_ALONG
from uav_deploy_ros.flight.executive.touring import BEATS_AHEAD
from uav_deploy_ros.kinds.grid.slots import Slot
from uav_deploy_ros.kinds.grid.tours.setting import (
    beat_s,
    beats_left,
    is_one_beat,
    served_in_passing,
    tour_planner,
    warm_up,
)
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.rules import Observation, Underway
from uav_deploy_ros.model.vehicle import ARRIVED_M, NOWHERE
from uav_deploy_ros.planning.transit.contour import pace_mps
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.flow import Flow, plan_flow
from uav_deploy_ros.planning.transit.planner import match, plan_transit, stays_linked
from uav_deploy_ros.simulation.people.population import Population
from uav_deploy_ros.simulation.people.service import Post
from uav_deploy_ros.simulation.people.timed_service import TimedService

_ABOUT_TURN_S = 4.0
"""What turning right round adds to a beat. Less of a turn adds less."""
_TETHERED_S = 1.5
"""What waiting for relays adds to a beat."""
_HALT_S = 8.0
"""To come to rest from a route, and to set off again."""
_LINKED_DETOUR = 1.25
_SERVICE_TICK_S = 2.0


@dataclass(eq=False)
class _Flier:
    pad_m: Floats
    place_m: Floats
    cell: int
    left_s: float
    joins_s: float
    course: Floats = field(default_factory=lambda: np.zeros(2))


class Rehearsal:
    """Iterate over `slots`. The figures are those of a flight that would turn home then."""

    def __init__(self, scenario: Scenario, crowd: Population, batteries: bool = True) -> None:
        warm_up(scenario)
        self._scenario, self._site, self._crowd = scenario, scenario.site, crowd
        self._sky, self._planner = Envelope.of(scenario), tour_planner(scenario)
        self._service = TimedService(scenario, crowd)
        self._takeoff_s = scenario.performance.takeoff_s(scenario.height_m)
        self._fresh_s = scenario.battery.left_s() - self._takeoff_s if batteries else math.inf
        base = self._site.grid.base
        self._fliers = [
            _Flier(pad_m, pad_m, base, self._fresh_s, self._takeoff_s) for pad_m in scenario.pads_m
        ]
        self._now_s = self._saved_s = 0.0
        """Of hover, over all UAVs: by standing on the ground, and as cruising takes less."""
        self.batteries = len(self._fliers)
        self.out_of_range = False
        """Fresh batteries were spent, and nobody was served."""

    @property
    def duration_s(self) -> float:
        return self._now_s + self._way_down_s(self._fliers)

    @property
    def energy_per_uav_wh(self) -> float:
        flown_s = self.duration_s - self._saved_s / len(self._fliers)
        return flown_s * self._scenario.performance.hover_w / 3600

    def slots(self) -> Iterator[Slot]:
        """A slot is a beat. It goes on until no client is left, which may be never."""
        scenario, grid, crowd = self._scenario, self._site.grid, self._crowd
        served: dict[int, int] = {}
        each_s, passing, useful = beat_s(scenario), served_in_passing(scenario), self.batteries
        for number in count():
            if not crowd.left or self.out_of_range:
                return
            left, first_s = crowd.left, min(flier.joins_s for flier in self._fliers)
            self._serve({}, max(0.0, first_s - self._now_s + 1e-6))
            swarm = [flier for flier in self._fliers if flier.joins_s <= self._now_s]
            at, waiting = tuple(flier.cell for flier in swarm), crowd.counts().tolist()
            known = scenario.mission.clients.known
            seen = range(len(grid)) if known else sorted(grid.in_view((grid.base, *at)))
            underway = Underway(
                round(self._now_s / each_s),
                dict.fromkeys({*at} - {grid.base}, passing),
                beats_left=tuple(beats_left(scenario, flier.left_s) for flier in swarm),
            )
            began_s = time.process_time()
            observation = Observation(number, at, {cell: waiting[cell] for cell in seen}, served)
            cells = self._planner.plan(observation, underway)
            planning_s = time.process_time() - began_s
            served = self._fly(swarm, cells)
            yield Slot(number + 1, at, left - crowd.left, crowd.left, planning_s)
            useful = self.batteries if served else useful
            self.out_of_range = self.batteries > useful + 2 * len(self._fliers)

    def _fly(self, swarm: list[_Flier], cells: tuple[int, ...]) -> dict[int, int]:
        """Serve where they are for the length of a beat, and move on. Gives the served by cell."""
        starts_m = np.array([flier.place_m for flier in swarm])
        order = np.arange(len(swarm))
        if not is_one_beat(self._site.grid, [flier.cell for flier in swarm], cells):
            order = match(starts_m, self._site.centres_m[list(cells)])
        ends = np.array(cells)[order]
        ends_m = self._site.centres_m[ends]
        flow = plan_flow(self._sky, starts_m, ends_m)
        time_s = self._flow_s(swarm, flow) if flow else self._transit_s(swarm, starts_m, ends_m)
        nodes = {1 + self._fliers.index(each): Post(each.cell, NOWHERE) for each in swarm}
        served = self._serve(nodes, time_s)
        if not self._crowd.left:
            # A cell is served from its border on, so the job ends as they reach its middle.
            self._now_s -= time_s
            return served
        flying = self._sky.performance
        velocities_mps = (self._sky.aloft(ends_m) - self._sky.aloft(starts_m)) / time_s
        drains_s = time_s * flying.power_w(velocities_mps) / flying.hover_w
        self._saved_s += float((time_s - drains_s).sum())
        for flier, cell, end_m, drain_s in zip(swarm, ends.tolist(), ends_m, drains_s, strict=True):
            flier.cell, flier.place_m, flier.left_s = cell, end_m, flier.left_s - drain_s
        self._call_in(swarm, tied=flow is None or bool(flow.parents.any()))
        return served

    def _flow_s(self, swarm: list[_Flier], flow: Flow) -> float:
        """Free UAVs take the time of the mean one, and those with relays that of the slowest."""
        leg, times_s = flow.leg, []
        for flier, start_m, end_m in zip(swarm, leg.starts_m, leg.ends_m, strict=True):
            length_m = math.dist(start_m, end_m)
            course = (end_m - start_m) / max(length_m, 1e-9)
            if length_m > ARRIVED_M:
                turn = math.dist(course, flier.course) / 2
                speed_mps = pace_mps(self._sky, start_m[None], end_m[None])
                times_s.append(length_m / speed_mps + _ABOUT_TURN_S * turn**2)
            flier.course = course
        if not times_s:
            return beat_s(self._scenario)
        share = float(np.mean(flow.parents > 0))
        tethered_s = max(times_s) + _TETHERED_S
        return (1 - share) * float(np.mean(times_s)) + share * tethered_s

    def _transit_s(self, swarm: list[_Flier], starts_m: Floats, ends_m: Floats) -> float:
        for flier in swarm:
            flier.course = np.zeros(2)
        transit = plan_transit(self._sky, starts_m, ends_m)
        flight_s = transit.duration_s if transit else 2 * self._scenario.slot_s
        return _HALT_S / 2 + flight_s + self._scenario.mission.planner.serve_s

    def _call_in(self, swarm: list[_Flier], tied: bool) -> None:
        scenario = self._scenario
        for group in [swarm] if tied else [[flier] for flier in swarm]:
            places_m = np.array([flier.place_m for flier in group])
            pads_m = np.array([flier.pad_m for flier in group])
            needed_s = BEATS_AHEAD * beat_s(scenario) + home_time_s(scenario, places_m, pads_m)
            if min(flier.left_s for flier in group) > needed_s:
                continue
            needed_s += GO_ALONG * scenario.battery.endurance_s
            leavers = [flier for flier in group if flier.left_s <= needed_s]
            swap_s = scenario.mission.fleet.swap_time_s
            joins_s = self._now_s + self._way_down_s(leavers) + swap_s + self._takeoff_s
            for flier in leavers:
                flier.place_m, flier.cell = flier.pad_m, self._site.grid.base
                flier.left_s, flier.joins_s = self._fresh_s, joins_s
            self.batteries += len(leavers)
            self._saved_s += swap_s * len(leavers)

    def _serve(self, nodes: dict[int, Post], time_s: float) -> dict[int, int]:
        """Let this much time pass, with the base and these nodes at work."""
        crowd, served = self._crowd, Counter[int]()
        nodes = nodes | {0: Post(self._site.grid.base, self._sky.world.antenna_m)}
        for now_s in np.linspace(
            self._now_s, self._now_s + time_s, 2 + int(time_s / _SERVICE_TICK_S)
        ):
            waiting = crowd.waiting.copy()
            self._service.pass_time(now_s, nodes)
            served.update(crowd.cells[waiting & ~crowd.waiting].tolist())
        self._now_s += time_s
        return dict(served)

    def _way_down_s(self, fliers: list[_Flier]) -> float:
        sky = self._sky
        places_m = np.array([flier.place_m for flier in fliers])
        pads_m = np.array([flier.pad_m for flier in fliers])
        way_s = float(sky.performance.leg_s(sky.aloft(places_m), sky.aloft(pads_m)).max())
        if not (sky.flyable(places_m, pads_m).all() and stays_linked(sky, places_m, pads_m)):
            way_s = _LINKED_DETOUR * way_s + 2 * _HALT_S
        return _ABOUT_TURN_S + way_s + sky.performance.landing_s(sky.height_m)
