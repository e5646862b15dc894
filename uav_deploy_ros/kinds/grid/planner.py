"""The hex planner of a mission, for a flight and for a simulation alike."""

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.rules import Planner
from uav_deploy_ros.planning.registry import planner_for


def mission_planner(scenario: Scenario) -> Planner:
    """The planner that a mission asks for. Raise `InputError` if it cannot fly that mission.

    Bags of 0.1.0 have decisions that `belief` made for `tours`, which it is built for too.
    """
    mission = scenario.mission
    keys = mission.planner
    prior = keys.prior if isinstance(keys.prior, dict) else None
    leg_s, spacing_m = scenario.performance.level_leg_s, scenario.site.spacing_m
    per_cell_s = leg_s(2 * spacing_m) - leg_s(spacing_m)
    per_slot_s = keys.serve_s + leg_s(spacing_m) - per_cell_s
    return planner_for(
        "belief" if mission.flies_tours else keys.name,
        scenario.site.grid,
        scenario.rules,
        mission.seed,
        keys.options,
        prior,
        mission.clients.known,
        flight_cost=per_cell_s / per_slot_s,
    )
