"""The grid kind."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from uav_deploy_ros.kinds.grid import checks
from uav_deploy_ros.kinds.grid.apart import PlannerApart
from uav_deploy_ros.kinds.grid.planner import mission_planner
from uav_deploy_ros.kinds.kind import Assessment, Kind, Sighted
from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.schema import Mission
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.planning.registry import is_ours
from uav_deploy_ros.simulation.people.service import CellService, Serving
from uav_deploy_ros.simulation.people.timed_service import TimedService

if TYPE_CHECKING:
    from uav_deploy_ros.flight.executive.outputs import Outputs
    from uav_deploy_ros.flight.executive.task import Task


class GridKind(Kind):
    on_grid = True

    def fit(self, mission: Mission, source: str) -> Mission:
        if mission.end.hold_s:
            raise KeyProblem("end.hold_s", "is for a mission that flies a plan. Remove it.")
        return mission

    def settle(self, scenario: Scenario) -> Scenario:
        if scenario.mission.flies_tours:
            scenario = _settle_tours(scenario)
        checks.refuse_unflyable(scenario)
        return replace(scenario, warnings=(*scenario.warnings, *checks.grid_warnings(scenario)))

    def vet(self, scenario: Scenario) -> None:
        if not scenario.mission.flies_tours:
            mission_planner(scenario)  # Only the planner can judge its name and options.

    def assess(self, scenario: Scenario, budget_s: float) -> Assessment:
        from uav_deploy_ros.kinds.grid.assessment import assess_grid

        return assess_grid(scenario, budget_s)

    def stations(self, scenario: Scenario) -> Iterator[tuple[Floats, float]]:
        from uav_deploy_ros.kinds.grid.rehearsal import stations

        return stations(scenario)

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

    def serving(self, scenario: Scenario) -> Serving:
        return (TimedService if scenario.mission.flies_tours else CellService)(scenario)


def _settle_tours(scenario: Scenario) -> Scenario:
    """What `tours` cannot fly, `belief` does. A crew that asked for `tours` by name is told."""
    mission, keys = scenario.mission, scenario.mission.planner
    if keys.options:
        raise KeyProblem("planner.options", "tours has none. Remove them, or name another planner.")
    if not (why := checks.tours_obstacle(scenario)):
        return scenario
    told = [f"planner.name: belief flies in place of tours, as {why}."] * keys.states("name")
    mission = mission.with_keys(planner=keys.with_keys(name="belief"))
    return replace(scenario, mission=mission, warnings=(*scenario.warnings, *told))
