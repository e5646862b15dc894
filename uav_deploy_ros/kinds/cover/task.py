"""Flying a cover plan: hold station, and redeploy when that is worth the flight."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from uav_deploy_ros.flight.executive.task import Situation, Task, Traffic
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.kinds.cover.plan import CoverPlan
from uav_deploy_ros.kinds.cover.reliefs import relieving, to_launch, with_stay
from uav_deploy_ros.kinds.kind import Marks, Sighted
from uav_deploy_ros.kinds.planned.kind import LINK_SLACK_M
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site import derive
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.geo.site import EDGE_CLEARANCE_M
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.model.swarm import Event, Level, Outcome
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem
from uav_deploy_ros.planning.placement.cover.redeploy import matched, redeploy, warm_up
from uav_deploy_ros.planning.placement.region import Region
from uav_deploy_ros.planning.placement.search import Search
from uav_deploy_ros.planning.placement.sight import refuse_cut_off
from uav_deploy_ros.planning.route import Routing
from uav_deploy_ros.planning.transit.spots import out_of_zones
from uav_deploy_ros.simulation.people.census import Census

LEAST_GAIN = 0.05
"""The share of the users that a redeployment must win, so that the swarm does not chase noise."""
_PLANNING_S = 3.0
_RELIEFS_EVERY_S = 4.0


def worth_the_flight(
    problem: CoverProblem, old_m: Floats, new_m: Floats, flying: Performance, left_s: float
) -> bool:
    """Whether the move wins enough users, and more user-seconds than are lost on the way."""
    before, midway, after = (
        int(problem.covered(uavs_m).sum()) for uavs_m in (old_m, (old_m + new_m) / 2, new_m)
    )
    flight_s = flying.level_leg_s(float(np.hypot(*(new_m - old_m).T).max()))
    enough = after - before >= max(1.0, LEAST_GAIN * len(problem.users_m))
    return enough and (after - before) * left_s > max(0, before - midway) * flight_s


class CoverTask(Task):
    """A slot is one stay. The first is at the plan's places, and each later one is reviewed."""

    def __init__(
        self,
        scenario: Scenario,
        plan: CoverPlan,
        marks: Marks,
        hold_s: float,
        sighted: Sighted,
        outputs: Outputs,
    ) -> None:
        self.clients_total = Census.of(scenario).total
        self._scenario, self._mission, self._hold_s = scenario, scenario.mission, hold_s
        self._marks, self._saved, self._sighted, self._out = marks, plan, sighted, outputs
        self._stations_m: dict[int, Floats] = {}
        """By the number of UAVs, so that the swarm goes back to them after a battery swap."""
        self._said = (-1, -1)
        self._count, self._planned_s = len(marks.stations_m), -math.inf
        self.launches_all = len(scenario.uavs) == self._count

    def warm_up(self) -> None:
        warm_up(self._region)

    def has_heard(self, situation: Situation) -> bool:
        heard_s = min(self._sighted().stamp_s, situation.cells.stamp_s)
        return heard_s >= situation.listening_since_s - 1e-3

    def is_due(self, situation: Situation) -> bool:
        if self.launches_all:
            return super().is_due(situation)
        steps = [step for worker in situation.flying.values() for step in worker.steps]
        between_stays = situation.flying and not any(step.barrier for step in steps)
        in_time = situation.now_s >= self._planned_s + _RELIEFS_EVERY_S / (1 + bool(between_stays))
        return in_time and not (situation.late or any(step.leg for step in steps))

    def verdict(self, situation: Situation) -> Outcome:
        if self._held_s(situation.slot) < self._hold_s - 1e-6:
            return Outcome.UNFINISHED
        missed = self.clients_served(situation.slot, situation.cells) < self.clients_total
        return Outcome.UNREACHABLE if missed else Outcome.COMPLETE

    def plan(self, situation: Situation, traffic: Traffic) -> Routing | None:
        left_s = self._hold_s - self._held_s(situation.slot)
        stay_s = max(0.0, min(self._mission.planner.serve_s, left_s) - situation.dwelt_s)
        if self.launches_all:
            return self._slot(situation, traffic, left_s, stay_s)
        self._planned_s, workers = situation.now_s, situation.flying.values()
        stations_m = self._stations_m.get(self._count, self._marks.stations_m)
        battery, staying = self._scenario.battery, any(s.barrier for w in workers for s in w.steps)
        plan = relieving(situation, traffic, battery, out_of_zones(traffic.sky, stations_m), left_s)
        if plan and len(workers) > self._count:
            return plan if staying else with_stay(plan, situation, stay_s, traffic.turn - 1)
        plan = plan or Routing(launch=to_launch(situation, self._count))
        if len(workers) > self._count:
            tired = min(situation.flying, key=lambda uav: situation.flying[uav].time_left_s)
            return Routing(rest=frozenset([tired]))
        if staying or not workers:
            return plan
        slot = self._slot(situation, traffic, left_s, stay_s)
        return slot and replace(plan, routes=slot.routes)

    def _slot(
        self, situation: Situation, traffic: Traffic, left_s: float, stay_s: float
    ) -> Routing | None:
        count = len(situation.places_m)
        problem, held_m = self._problem(), self._stations_m.get(count)
        if held_m is None:
            stations_m = self._first_stations(situation, problem)
        else:
            stations_m = self._reviewed(situation, problem, held_m, left_s)
        self._stations_m[count] = stations_m
        return traffic.slot(situation, stations_m, stay_s)

    def _held_s(self, slot: int) -> float:
        return slot * self._mission.planner.serve_s

    def _first_stations(self, situation: Situation, problem: CoverProblem) -> Floats:
        """The plan's places. A swarm that is short of UAVs, or a restarted planner, works anew."""
        whole = len(situation.places_m) == self._count
        if whole and not situation.slot:
            return self._marks.stations_m
        stations_m = self._redeployed(situation, problem, situation.places_m)
        self._report(situation, problem, stations_m)
        return stations_m

    def _reviewed(
        self, situation: Situation, problem: CoverProblem, held_m: Floats, left_s: float
    ) -> Floats:
        before, users = self._report(situation, problem, held_m), len(problem.users_m)
        if users - before < max(1.0, LEAST_GAIN * users):
            return held_m
        new_m = matched(held_m, self._redeployed(situation, problem, held_m))
        if not worth_the_flight(problem, held_m, new_m, self._scenario.performance, left_s):
            return held_m
        text = (
            f"Redeploying: {problem.covered(new_m).sum()} of {users} users covered, up from "
            f"{before}, for {np.hypot(*(new_m - held_m).T).sum():.0f} m of flight in all"
        )
        self._out.event(Event(situation.now_s, "redeploy", text))
        return new_m

    def _redeployed(self, situation: Situation, problem: CoverProblem, old_m: Floats) -> Floats:
        rng = np.random.default_rng([self._mission.seed, situation.slot])
        try:
            new_m = redeploy(
                problem, old_m, "default", Search(rng, time_limit_s=_PLANNING_S)
            ).uavs_m
            refuse_cut_off(self._scenario.world, problem.height_m, new_m, LINK_SLACK_M)
            return new_m
        except (InputError, RunError) as error:
            text = f"The swarm stays as it is: {error}"
            self._out.event(Event(situation.now_s, "cover", text, Level.WARNING))
            return old_m

    def _report(self, situation: Situation, problem: CoverProblem, stations_m: Floats) -> int:
        covered, users = int(problem.covered(stations_m).sum()), len(problem.users_m)
        if (covered, users) != self._said and self._sighted().rows:
            self._said = covered, users
            uavs = counted(len(stations_m), "UAV covers", "UAVs cover")
            text = f"{uavs} {covered} of {users} known users"
            self._out.event(Event(situation.now_s, "cover", text))
        return covered

    def _problem(self) -> CoverProblem:
        """Until somebody is heard, the users are taken to be where the plan had them.

        So are phones, as an access point does not place them.
        """
        placed = self._mission.clients.source != "phones"
        places_m = [row.position_m[:2] for row in self._sighted().rows if placed]
        height_m, range_m = self._scenario.height_m, self._scenario.world.clear_range_m
        link_m = min(self._saved.link_m, range_m - LINK_SLACK_M)
        return CoverProblem(
            np.array(places_m) if places_m else self._marks.users_m,
            self._saved.radius_m,
            max(self._saved.safety_m, derive.least_spacing_m(self._mission)),
            max(link_m, height_m + 1),
            (0.0, 0.0),
            height_m,
            self._region,
        )

    @cached_property
    def _region(self) -> Region:
        return Region.inside(self._scenario.site.area.buffer(-EDGE_CLEARANCE_M))
