"""The cover kind."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from uav_deploy_ros.kinds.cover.plan import CoverPlan
from uav_deploy_ros.kinds.cover.service import DiscOwners, DiscService
from uav_deploy_ros.kinds.kind import Assessment, Marks, Sighted
from uav_deploy_ros.kinds.planned.kind import AGAIN, PlannedKind, cell_spacing_m
from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.schema import Mission
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site import derive
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.links.network import between_nodes, distances, pairs_of, spanning_tree
from uav_deploy_ros.model.world import World
from uav_deploy_ros.planning.route import vector
from uav_deploy_ros.simulation.people.service import Serving

if TYPE_CHECKING:
    from uav_deploy_ros.flight.executive.task import Task
    from uav_deploy_ros.flight.fleet.outputs import Outputs

_REVIEW_S = 30.0
_HOLD_S = 300.0


def hold_s(mission: Mission) -> float:
    """How long a cover mission stays on station in all."""
    return mission.end.hold_s or _HOLD_S


class CoverKind(PlannedKind[CoverPlan]):
    plan_type = CoverPlan
    most_cells = 1200
    follows_users = takes_reliefs = True

    def fleet_size(self, plan: CoverPlan) -> int:
        return len(plan.uavs)

    def hop_slack_m(self, world: World, points_m: Floats) -> float:
        return -float(spanning_tree(-between_nodes(world, world.link_slack_m, points_m))[1].max())

    def room(self, mission: Mission, plan: CoverPlan, marks: Marks) -> tuple[float, Floats]:
        half_m = np.abs(np.vstack([marks.stations_m, marks.users_m])).max(axis=0) + plan.radius_m
        return cell_spacing_m(mission, plan.radius_m), half_m

    def complete(self, mission: Mission, plan: CoverPlan, marks: Marks) -> Mission:
        closest_m = distances(marks.stations_m)[pairs_of(len(plan.uavs))].min(initial=np.inf)
        if closest_m < (least_m := derive.least_spacing_m(mission)):
            raise KeyProblem(
                "fleet.min_separation_m",
                f"two of the plan's UAVs are {closest_m:.0f} m apart, and keeping "
                f"{mission.fleet.min_separation_m:g} m on the way there takes {least_m:.0f} m. "
                f"Lower it, or {AGAIN}.",
            )
        clients, planner = mission.clients, mission.planner
        if not clients.states("move_probability"):
            clients = clients.with_keys(move_probability=0.0)
        if not clients.states("known"):
            # The paper knows where its users are. Real payloads know only whom they hear.
            clients = clients.with_keys(known=clients.source == "simulated")
        if not planner.states("serve_s"):
            planner = planner.with_keys(serve_s=_REVIEW_S)
        end = mission.end.with_keys(hold_s=hold_s(mission))
        return mission.with_keys(clients=clients, planner=planner, end=end)

    def settle(self, scenario: Scenario) -> Scenario:
        """A mission with no clients of its own gets the plan's users."""
        scenario = super().settle(scenario)
        clients, notes = scenario.mission.clients, list(self._warnings(scenario))
        if not clients.states("cells", "tracks", "count"):
            cells = scenario.site.cells_at(self.marks(scenario).users_m)
            clients = clients.with_keys(
                cells=dict(sorted(Counter(cells[cells >= 0].tolist()).items())),
                count=int((cells >= 0).sum()),
                left_out=int((cells < 0).sum()),
            )
            if clients.left_out:
                notes.append(f"plan: {clients.left_out} users are outside the area, and left out.")
        mission = scenario.mission.with_keys(clients=clients)
        return replace(scenario, mission=mission, warnings=(*scenario.warnings, *notes))

    def assess(self, scenario: Scenario) -> Assessment:
        from uav_deploy_ros.kinds.holding import with_hold

        plan, held_s = self.plan(scenario.mission), hold_s(scenario.mission)
        text = (
            f"{plan.in_words()} from {scenario.height_m:g} m for {held_s:g} s; "
            f"the longest hop is {round(self.longest_hop_m(scenario))} m"
        )
        stations_m = scenario.world.aloft(self.marks(scenario).stations_m, scenario.height_m)
        rest = self.assessment(scenario, {"hold_s": held_s}, text)
        return with_hold(rest, scenario, [*map(vector, stations_m)])

    def task(self, scenario: Scenario, outputs: "Outputs", sighted: Sighted) -> "Task":
        from uav_deploy_ros.kinds.cover.task import CoverTask

        plan, marks = self.plan(scenario.mission), self.marks(scenario)
        return CoverTask(scenario, plan, marks, hold_s(scenario.mission), sighted, outputs)

    def owners(self, scenario: Scenario) -> DiscOwners:
        radius_m = self.plan(scenario.mission).radius_m
        return DiscOwners(scenario, self.marks(scenario).users_m, radius_m)

    def clients(self, scenario: Scenario) -> Serving:
        radius_m = self.plan(scenario.mission).radius_m
        return DiscService(scenario, self.marks(scenario).users_m, radius_m)

    def _warnings(self, scenario: Scenario) -> Iterator[str]:
        plan = self.plan(scenario.mission)
        if plan.covered < plan.users:
            yield f"plan: it covers {plan.covered} of its {plan.users} users."
