"""The grid kind."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from uav_deploy_ros.kinds.grid import checks, reach
from uav_deploy_ros.kinds.grid.apart import PlannerApart
from uav_deploy_ros.kinds.grid.choice import with_planner
from uav_deploy_ros.kinds.grid.planner import mission_planner
from uav_deploy_ros.kinds.kind import Assessment, Kind, Sighted
from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.schema import Mission
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Ints
from uav_deploy_ros.model.phones import USUAL_VISIT_S
from uav_deploy_ros.planning.registry import is_ours
from uav_deploy_ros.simulation.people.service import CellService, Serving
from uav_deploy_ros.simulation.people.timed_service import TimedService

if TYPE_CHECKING:
    from uav_deploy_ros.flight.executive.task import Task
    from uav_deploy_ros.flight.fleet.outputs import Outputs


class GridKind(Kind):
    on_grid = True

    def with_planner(self, mission: Mission) -> tuple[Mission, str]:
        return with_planner(mission)

    def fit(self, mission: Mission, source: str) -> Mission:
        if mission.end.hold_s and not mission.flies_tours:
            raise KeyProblem("end.hold_s", "is for planner tours, or a cover plan. Remove it.")
        if mission.end.hold_s and not mission.clients.states("file", "cells"):
            raise KeyProblem(
                "end.hold_s", "needs places to keep linked. List them in clients.file."
            )
        keys = mission.planner
        if mission.clients.source == "phones" and not (
            mission.flies_tours or keys.states("serve_s")
        ):
            return mission.with_keys(planner=keys.with_keys(serve_s=USUAL_VISIT_S))
        return mission

    def settle(self, scenario: Scenario) -> Scenario:
        checks.refuse_unflyable(scenario)
        return replace(scenario, warnings=(*scenario.warnings, *checks.grid_warnings(scenario)))

    def why_no_ferry(self, scenario: Scenario) -> str:
        return checks.why_no_ferry(scenario.mission)

    def vet(self, scenario: Scenario) -> None:
        if not scenario.mission.flies_tours:
            mission_planner(scenario)  # Only the planner can judge its name and options.

    def assess(self, scenario: Scenario) -> Assessment:
        from uav_deploy_ros.kinds.grid.assessment import assess_grid

        return assess_grid(scenario)

    def hops(self, scenario: Scenario) -> Ints:
        return reach.hops(scenario)

    def job(self, scenario: Scenario) -> str:
        return f"{len(scenario.site.grid)} cells, {scenario.mission.planner.name}"

    def planner_name(self, mission: Mission) -> str:
        return mission.planner.name

    def task(self, scenario: Scenario, outputs: "Outputs", sighted: Sighted) -> "Task":
        from uav_deploy_ros.kinds.grid.task import GridTask
        from uav_deploy_ros.kinds.grid.tours.task import ToursTask

        if scenario.mission.flies_tours:
            return ToursTask(scenario, outputs)
        build = mission_planner if is_ours(scenario.mission.planner.name) else PlannerApart
        return GridTask(scenario, partial(build, scenario), outputs)

    def clients(self, scenario: Scenario) -> Serving:
        return (TimedService if scenario.mission.flies_tours else CellService)(scenario)
