"""What any plan implies for the mission that names it, and where the two do not fit."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Generic

import numpy as np
import shapely

from uav_deploy_ros.kinds.kind import Assessment, Kind, Marks
from uav_deploy_ros.kinds.planned.file import AnyPlan, Plan, metres
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.problems import KeyProblem, under_key
from uav_deploy_ros.mission.file.schema import Mission, SiteKeys
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site import derive
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.battery import SHORTEST_STAY_S, Cost, Visit
from uav_deploy_ros.model.geo.hexgrid import ROW_PITCH
from uav_deploy_ros.model.geo.site import EDGE_CLEARANCE_M
from uav_deploy_ros.model.world import World

LINK_SLACK_M = 20.0
"""Range to spare, with which links hold while UAVs move."""
AGAIN = "make the plan again with --mission"
_HOVER_SLACK_M = 6.0
"""Range to spare, with which links hold while UAVs hover."""


def cell_spacing_m(mission: Mission, radius_m: float = 200.0) -> float:
    """Cells only guide detours, and set the step of simulated users: half a radius."""
    least_m = math.ceil(derive.least_spacing_m(mission))
    return mission.site.cell_spacing_m or float(max(least_m, round(radius_m / 2)))


def visits(
    mission: Mission, height_m: float, places_m: Floats, stays_s: Sequence[float]
) -> list[Visit]:
    """One UAV's stays at these places in turn, setting out from over the base."""
    battery = derive.battery(mission)
    flying = battery.performance
    points_m = derive.world(mission).aloft(np.vstack([(0.0, 0.0), places_m]), height_m)

    def costs(starts_m: Floats, ends_m: Floats) -> Iterator[Cost]:
        times_s, energies_j = flying.leg_s(starts_m, ends_m), flying.leg_j(starts_m, ends_m)
        return map(Cost, times_s.tolist(), energies_j.tolist())

    ways = costs(points_m[:-1], points_m[1:]), list(costs(points_m[1:], points_m[0]))
    kept_s = (battery.linked_home_s(way.energy_j / flying.hover_w, height_m) for way in ways[1])
    return list(map(Visit, stays_s, *ways, kept_s))


class PlannedKind(Kind, Generic[AnyPlan]):
    """A kind whose places are fixed before flight."""

    plan_type: type[AnyPlan]
    most_cells: int
    """Of the box that is laid around its plan."""
    takes_reliefs = False
    """The fleet may be larger than the plan."""

    @abstractmethod
    def fleet_size(self, plan: AnyPlan) -> int: ...

    @abstractmethod
    def hop_slack_m(self, world: World, points_m: Floats) -> float:
        """The least that any link which the plan needs has to spare."""

    @abstractmethod
    def room(self, mission: Mission, plan: AnyPlan, marks: Marks) -> tuple[float, Floats]:
        """The cell spacing, and how far east and north of the base the flight may have to go."""

    @abstractmethod
    def complete(self, mission: Mission, plan: AnyPlan, marks: Marks) -> Mission:
        """Fill in and refuse the keys that only this kind knows of."""

    def plan(self, mission: Mission, source: str = "the plan") -> AnyPlan:
        return self.plan_type.parse(mission.plan, source)

    def marks(self, scenario: Scenario) -> Marks:
        return _marks(scenario.mission, self.plan(scenario.mission))

    def job(self, scenario: Scenario) -> str:
        return "a saved plan"

    def planner_name(self, mission: Mission) -> str:
        return f"{self.plan_type.model_fields['kind'].default} plan"

    def fit(self, mission: Mission, source: str) -> Mission:
        with under_key("plan"):
            plan = self.plan(mission, source)
        site, fleet, uavs = mission.site, mission.fleet, self.fleet_size(plan)
        if uavs > limits.UAVS:
            raise KeyProblem("plan", f"needs {uavs} UAVs, and a flight has at most {limits.UAVS}.")
        if fleet.states("uavs") and fleet.uavs > uavs and self.takes_reliefs:
            uavs = fleet.uavs
        if fleet.states("uavs") and fleet.uavs != uavs:
            raise KeyProblem(
                "fleet.uavs", f"is {fleet.uavs}, but the plan flies {uavs}. Remove it."
            )
        if fleet.height_m and abs(fleet.height_m - plan.height_m) > 0.5:
            raise KeyProblem(
                "fleet.height_m",
                f"is {fleet.height_m:g} m, but the plan is for {plan.height_m:g} m. "
                f"Remove it, or {AGAIN}.",
            )
        if not 3 <= plan.height_m <= site.ceiling_m:
            raise KeyProblem(
                "site.ceiling_m",
                f"the plan flies at {plan.height_m:g} m, and a flight keeps between 3 m and the "
                f"ceiling of {site.ceiling_m:g} m. Raise that if your permit allows, or {AGAIN}.",
            )
        if plan.frame is not None and not site.base.states("latitude"):
            base_m = metres([plan.base]) if plan.base else (0.0, 0.0)
            latitude, longitude = plan.frame.unproject(base_m)[0].round(8).tolist()
            site = site.with_keys(base=site.base.with_keys(latitude=latitude, longitude=longitude))
        fleet = fleet.with_keys(uavs=uavs, height_m=plan.height_m)
        guesses = list(dict.fromkeys([*mission.guesses, *plan.guesses]))
        mission = mission.with_keys(site=site, fleet=fleet, guesses=guesses)
        marks = _marks(mission, plan)
        self._refuse_unflyable(mission, plan, marks)
        mission = mission.with_keys(site=self._site_around(mission, plan, marks))
        return self.complete(mission, plan, marks)

    def settle(self, scenario: Scenario) -> Scenario:
        mission, site, plan = scenario.mission, scenario.site, self.plan(scenario.mission)
        room = site.area.buffer(0.5 - EDGE_CLEARANCE_M)
        inside = shapely.contains_xy(room, *self.marks(scenario).stations_m.T)
        if not inside.all():
            raise KeyProblem(
                "site.area" if mission.site.area else "site.rows",
                f"place {inside.argmin() + 1} of the plan is not {EDGE_CLEARANCE_M:g} m inside the "
                f"area and clear of its no-fly zones. Widen the area, or {AGAIN}.",
            )
        if not scenario.world.is_level:
            self._refuse_cut_off(scenario)
            self._refuse_unflyable(mission, plan, self.marks(scenario))
        notes = list(scenario.warnings)
        if (
            hop_m := self.longest_hop_m(scenario)
        ) + LINK_SLACK_M > scenario.world.clear_range_m + 0.5:
            notes.append(
                f"fleet.link_range_m: the plan's longest hop of {hop_m:.0f} m leaves under "
                f"{LINK_SLACK_M:g} m to spare, so links may drop while UAVs move."
            )
        if plan.base is None:
            notes.append(
                "plan: it was made without a base. Check that site.base is where yours stands."
            )
        elif (off_m := math.hypot(*plan.on_map(metres([plan.base]), site.frame)[0])) > 25:
            notes.append(f"site.base: is {off_m:.0f} m from the base that the plan was made for.")
        return replace(scenario, warnings=tuple(notes))

    def longest_hop_m(self, scenario: Scenario) -> float:
        """As the length of a clear link that has as much to spare."""
        world = scenario.world
        points_m = world.aloft(self.marks(scenario).stations_m, scenario.height_m)
        return world.clear_range_m - self.hop_slack_m(world, points_m)

    def assessment(
        self, scenario: Scenario, facts: dict[str, Any], text: str, *shortfalls: str
    ) -> Assessment:
        """What `check` says of the plan: its numbers, and the same as a line of text."""
        plan, hop_m = self.plan(scenario.mission), round(self.longest_hop_m(scenario))
        head = {"kind": plan.kind, "places": len(plan.places), "longest_hop_m": hop_m}
        return Assessment({"plan": head | facts | {"text": text}}, (("plan", text),), shortfalls)

    def _refuse_cut_off(self, scenario: Scenario) -> None:
        if self.longest_hop_m(scenario) + _HOVER_SLACK_M > scenario.world.clear_range_m:
            raise KeyProblem(
                "site.terrain",
                f"cuts a link that the plan needs. Raise site.antenna_m, or {AGAIN}.",
            )

    def _refuse_unflyable(self, mission: Mission, plan: AnyPlan, marks: Marks) -> None:
        world, ranges_m = derive.world(mission), np.hypot(*marks.stations_m.T)
        if ranges_m.max() > limits.RANGE_M / 2:
            raise KeyProblem(
                "site.base",
                f"is {ranges_m.max() / 1000:,.0f} km from the plan's places. Correct or remove it.",
            )
        slack_m = self.hop_slack_m(world, world.aloft(marks.stations_m, plan.height_m))
        if slack_m < _HOVER_SLACK_M:
            link_m = world.clear_range_m
            unbased = "The plan was made without a base. " if plan.base is None else ""
            raise KeyProblem(
                "fleet.link_range_m",
                f"{link_m:g} m does not link the plan to the base: its longest hop is "
                f"{link_m - slack_m:.0f} m. {unbased}Raise it to "
                f"{math.ceil(link_m - slack_m + LINK_SLACK_M)} m, or {AGAIN}.",
            )
        battery = derive.battery(mission)
        needed_s = battery.shortest_trip_s(plan.height_m, farthest_visit(mission, plan, marks))
        if needed_s >= battery.left_s():
            raise KeyProblem(
                "fleet.battery_wh",
                f"{battery.capacity_wh:g} Wh does not last the flight to the plan's farthest "
                f"place, {ranges_m.max():.0f} m out, and back. That takes "
                f"{math.ceil(battery.needed_wh(needed_s))} Wh with the reserve.",
            )

    def _site_around(self, mission: Mission, plan: AnyPlan, marks: Marks) -> SiteKeys:
        """Unless the mission has an area: a box about the base, with room for the users to move."""
        site, (spacing_m, half_m) = mission.site, self.room(mission, plan, marks)
        if site.states("rows", "columns"):
            # The spacing then sets the area, which must be the one that the plan was made in.
            return site.with_keys(cell_spacing_m=cell_spacing_m(mission))
        if site.states("area"):
            return site.with_keys(cell_spacing_m=spacing_m)
        half_m = np.maximum(half_m + EDGE_CLEARANCE_M, 100.0)
        if not site.cell_spacing_m:
            crowded_m = math.sqrt(4 * half_m.prod() / ROW_PITCH / self.most_cells)
            spacing_m = float(math.ceil(max(spacing_m, crowded_m)))
        columns, rows = (2 * np.ceil(half_m / spacing_m / (1, ROW_PITCH)).astype(int) + 1).tolist()
        return site.with_keys(cell_spacing_m=spacing_m, rows=rows, columns=columns)


def farthest_visit(mission: Mission, plan: Plan, marks: Marks) -> Visit:
    """The shortest stay at the place that is farthest from the base."""
    farthest_m = marks.stations_m[[np.hypot(*marks.stations_m.T).argmax()]]
    return visits(mission, plan.height_m, farthest_m, [SHORTEST_STAY_S])[0]


def _marks(mission: Mission, plan: Plan) -> Marks:
    frame = mission.site.base.frame
    return Marks(plan.on_map(plan.stations_m, frame), plan.on_map(plan.users_m, frame))
