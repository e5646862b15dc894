"""The listed places that no chain reaches, and the ferries' trips to them."""

import math
from collections.abc import Iterator

import shapely

from uav_deploy_ros.flight.executive.task import Situation, Traffic
from uav_deploy_ros.kinds.grid.cell_task import served_totals
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools
from uav_deploy_ros.model.phones import USUAL_VISIT_S
from uav_deploy_ros.model.trip import Trip
from uav_deploy_ros.planning.returns.trips import corridor, lay_trip
from uav_deploy_ros.planning.route import Routing, vector
from uav_deploy_ros.planning.transit.envelope import Envelope

_SETTLES_S = 15.0
_PAIRS_TRIED = 12


class Ferrying:
    """It keeps no memory of what it has planned, so it takes up any state."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._battery = scenario, scenario.battery
        self.is_spent = False
        """The whole fleet stands on its pads, and has no battery for any trip that is wanted."""
        self._needs_s: tuple[object, dict[tuple[int, float], float]] = None, {}

    def reaches(self, sky: Envelope, cell: int, people: int = 1) -> bool:
        """Whether a full battery lasts a trip there."""
        return self._trip_needs_s(sky, cell, people) + _SETTLES_S <= self._fresh_s(sky)

    def wanted(self, situation: Situation, beyond: Bools) -> dict[int, int]:
        """The cells that want a trip, with their people. Nobody has yet been to the first."""
        state, sky = situation.state, situation.sky
        if not self._scenario.mission.fleet.ferry:
            return {}
        people = dict(self._scenario.mission.clients.cells or {})
        for place in state.places:
            people[place.cell] = people.get(place.cell, 0) + place.people
        for cell, served in served_totals(situation).items():
            people[cell] = people.get(cell, 0) - served
        new = [cell for cell, count in people.items() if count > 0 and cell not in state.finished]
        new.sort(key=lambda cell: (cell not in situation.urgent, -people[cell]))
        return {
            cell: max(1, people.get(cell, 1))
            for cell in (*new, *situation.urgent)
            if beyond[cell] and cell not in situation.ferried_to
            if not sky.bars(sky.waypoints_m[cell]) and self.reaches(sky, cell, people.get(cell, 1))
        }

    def plan(self, situation: Situation, traffic: Traffic, wanted: dict[int, int]) -> Routing:
        """Trips begin over the pads, and only while no other UAV is out."""
        away = frozenset(uav for uav, each in situation.flying.items() if not each.over_pad)
        if away or len(traffic.pads_m):
            return Routing(rest=away)
        # Nothing says where an earlier run has sent a UAV, which may fly until it is empty.
        flown_s = situation.now_s - (situation.state.started_s or 0.0)
        unknown = any(uav.left_aloft and not uav.trip for uav in situation.state.uavs)
        if unknown and flown_s < self._battery.endurance_s:
            return Routing(rest=frozenset(situation.flying))
        sky, free = traffic.clear_sky, {**situation.waiting, **situation.flying}
        aloft = {uav for uav, each in free.items() if uav in situation.flying or not each.ending}
        lanes, takeoff_s = [*traffic.sky.lanes], sky.performance.takeoff_s(sky.height_m)
        trips: dict[int, Trip] = {}
        launch, swap, wanted = set[int](), set[int](), dict(wanted)
        for cell, uav in self._pairs(situation, wanted, aloft):
            if cell not in wanted or uav not in free:
                continue
            # The lane of one that is still climbing is its own.
            pad = shapely.Point(free[uav].pad_m[:2])
            shunned = [lane for lane in lanes if uav not in aloft or lane.distance(pad) > 3]
            shunned += [shapely.Point(free[other].pad_m[:2]) for other in aloft & {*free} - {uav}]
            straight = self._scenario.straight_way(uav, free[uav].pad_m, situation.now_s)
            trip = lay_trip(sky, self._battery, straight, cell, self._stay_s(wanted[cell]), shunned)
            if trip is None or trip.needs_s + _SETTLES_S > self._fresh_s(sky):
                continue
            left_s = free[uav].time_left_s - (takeoff_s + _SETTLES_S) * (uav not in aloft)
            if left_s >= trip.needs_s:
                trips |= {uav: trip} if uav in situation.flying else {}
                launch |= {uav} - situation.flying.keys()
            elif uav in aloft or situation.spares <= len(swap):
                continue
            elif len(wanted) <= situation.headcount.due:
                continue  # Those that are getting fresh batteries will do.
            elif self._fresh_s(sky) - left_s < 2 * _SETTLES_S:
                continue  # A swap would gain nothing.
            else:
                swap.add(uav)
            del wanted[cell], free[uav]
            lanes.append(corridor(trip.way))
        rest = frozenset(free.keys() & situation.flying.keys())
        self.is_spent = len(free) == len(situation.waiting) == situation.fleet and not aloft
        return Routing(launch=frozenset(launch), rest=rest, swap=frozenset(swap), trips=trips)

    def _pairs(
        self, situation: Situation, wanted: dict[int, int], aloft: set[int]
    ) -> Iterator[tuple[int, int]]:
        """Charged UAVs first. The pad that is nearest to a cell has no other in its way."""
        free, sky = {**situation.waiting, **situation.flying}, situation.sky
        for cell, people in list(wanted.items())[: len(free) + _PAIRS_TRIED]:
            needs_s = self._trip_needs_s(sky, cell, people) + 3 * _SETTLES_S
            order = sorted(
                (
                    uav not in aloft,
                    each.time_left_s < needs_s,
                    math.dist(each.pad_m[:2], sky.waypoints_m[cell]),
                    uav,
                )
                for uav, each in free.items()
            )
            yield from ((cell, uav) for *_, uav in order[:_PAIRS_TRIED])

    def _trip_needs_s(self, sky: Envelope, cell: int, people: int) -> float:
        if self._needs_s[0] != (key := (sky.area, sky.performance.air.wind_mps)):
            self._needs_s = key, {}
        needs_s, stay_s, scenario = self._needs_s[1], self._stay_s(people), self._scenario
        if (cell, stay_s) not in needs_s:
            pad_m = vector(scenario.world.on_ground(scenario.pads_m[0], 0.0))
            trip = lay_trip(sky, self._battery, scenario.straight_way(1, pad_m, 0.0), cell, stay_s)
            needs_s[cell, stay_s] = trip.needs_s if trip else math.inf
        return needs_s[cell, stay_s]

    def _stay_s(self, people: int) -> float:
        mission = self._scenario.mission
        if mission.clients.source != "simulated":
            return USUAL_VISIT_S + _SETTLES_S
        keys = mission.planner
        return math.ceil(max(1, people) / keys.capacity) * keys.serve_s + _SETTLES_S

    def _fresh_s(self, sky: Envelope) -> float:
        return self._battery.left_s() - sky.performance.takeoff_s(sky.height_m)
