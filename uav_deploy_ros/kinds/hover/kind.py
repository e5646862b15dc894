"""The hover kind."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from uav_deploy_ros.kinds.hover.plan import HoverPlan, PlanBudget
from uav_deploy_ros.kinds.kind import Assessment, Marks, Sighted
from uav_deploy_ros.kinds.planned.kind import PlannedKind, cell_spacing_m, visits
from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.schema import Mission
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site import derive
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.model.world import World

if TYPE_CHECKING:
    from uav_deploy_ros.flight.executive.task import Task
    from uav_deploy_ros.flight.fleet.outputs import Outputs


def plan_budget(
    mission: Mission, height_m: float, places_m: Floats, stays_s: Sequence[float]
) -> PlanBudget | None:
    """The whole flight through these stops. `None` if one battery does not reach some stop."""
    budget = derive.battery(mission).budget(height_m, visits(mission, height_m, places_m, stays_s))
    if budget is None:
        return None
    return PlanBudget(
        energy_wh=round(budget.energy_j / 3600, 2),
        duration_s=round(budget.duration_s, 1),
        batteries=budget.batteries,
    )


class HoverKind(PlannedKind[HoverPlan]):
    plan_type = HoverPlan
    carries_phones = False
    most_cells = 150

    def fleet_size(self, plan: HoverPlan) -> int:
        return 1

    def hop_slack_m(self, world: World, points_m: Floats) -> float:
        return float(world.link_slack_m(world.antenna_m, points_m).min())

    def room(self, mission: Mission, plan: HoverPlan, marks: Marks) -> tuple[float, Floats]:
        return cell_spacing_m(mission), np.abs(marks.stations_m).max(axis=0)

    def complete(self, mission: Mission, plan: HoverPlan, marks: Marks) -> Mission:
        clients, fleet = mission.clients, mission.fleet
        for key in ("file", "tracks", "cells"):
            if getattr(clients, key):
                raise KeyProblem(f"clients.{key}", "a hover plan brings its own users. Remove it.")
        if mission.end.hold_s:
            raise KeyProblem("end.hold_s", "a hover plan says how long each stop lasts. Remove it.")
        if fleet.spare_batteries is None:
            # One more than the forecast, which may fall just short of a swap.
            fleet = fleet.with_keys(
                spare_batteries=min(self._budget(mission, marks).batteries, 10_000)
            )
        clients = clients.with_keys(count=0, cells={}, arrivals_per_slot=0)
        return mission.with_keys(clients=clients, fleet=fleet)

    def settle(self, scenario: Scenario) -> Scenario:
        scenario = super().settle(scenario)
        needed = self._budget(scenario.mission, self.marks(scenario)).batteries
        if needed <= (there := 1 + (scenario.mission.fleet.spare_batteries or 0)):
            return scenario
        note = (
            f"fleet.spare_batteries: the plan takes {needed} batteries and there are {there}, "
            "so the flight will end before its last stop."
        )
        return replace(scenario, warnings=(*scenario.warnings, note))

    def assess(self, scenario: Scenario) -> Assessment:
        marks = self.marks(scenario)
        budget = self._budget(scenario.mission, marks)
        users, points = counted(len(marks.users_m), "user"), counted(len(marks.stations_m), "point")
        text = f"one UAV serves {users} from {points}: {budget.in_words()}"
        short = budget.batteries > 1 + (scenario.mission.fleet.spare_batteries or 0)
        shortfall = f"the plan takes {budget.batteries} batteries: raise fleet.spare_batteries"
        return self.assessment(scenario, budget.model_dump(), text, *[shortfall] * short)

    def task(self, scenario: Scenario, outputs: "Outputs", sighted: Sighted) -> "Task":
        from uav_deploy_ros.kinds.hover.task import HoverTask

        return HoverTask(self.plan(scenario.mission), self.marks(scenario).stations_m, outputs)

    def _budget(self, mission: Mission, marks: Marks) -> PlanBudget:
        plan = self.plan(mission)
        stays_s = [point.stop_s for point in plan.points]
        budget = plan_budget(mission, plan.height_m, marks.stations_m, stays_s)
        assert budget is not None, "a plan that no battery reaches was refused"
        return budget
