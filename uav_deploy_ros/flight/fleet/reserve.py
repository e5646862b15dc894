"""How long a vehicle's own return takes, and the least battery with which a takeoff has a point."""

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.battery import SHORTEST_STAY_S
from uav_deploy_ros.model.performance import STOP_S


def least_sortie_s(scenario: Scenario) -> float:
    """One cell out, a short stay, and home."""
    flying, height_m = scenario.performance, scenario.height_m
    way_s = flying.level_leg_s(scenario.site.spacing_m)
    home_s = scenario.battery.linked_home_s(way_s, height_m)
    return flying.takeoff_s(height_m) + way_s + SHORTEST_STAY_S + home_s


def own_return_time_s(scenario: Scenario, uav: int, range_m: float) -> float:
    """A generous time for a vehicle to notice a lost link and land by PX4's own return."""
    height_m = scenario.return_height_m(uav) - scenario.ground_span.lowest_m
    return (
        climb_out_time_s(scenario, uav)
        + scenario.performance.level_leg_s(range_m, 4.0)
        + scenario.performance.landing_s(height_m)
        + 2 * STOP_S
    )


def climb_out_time_s(scenario: Scenario, uav: int) -> float:
    """A generous time for a vehicle to notice a lost link and climb out of the swarm's height."""
    climb_m = scenario.return_height_m(uav) - scenario.ground_span.lowest_m - scenario.height_m
    return scenario.mission.fleet.link_loss_s + scenario.performance.takeoff_s(climb_m) + STOP_S
