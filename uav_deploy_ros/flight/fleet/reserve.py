"""How long a vehicle's own return takes, and the least battery with which a takeoff has a point."""

from uav_deploy_ros.flight.fleet.uav import Uav
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.battery import SHORTEST_STAY_S
from uav_deploy_ros.model.performance import STOP_S

_OVERDUE = 1.2


def shortest_trip_s(scenario: Scenario) -> float:
    """One cell out, a short stay, and home."""
    flying, height_m = scenario.performance, scenario.height_m
    way_s = flying.level_leg_s(scenario.site.spacing_m)
    home_s = scenario.battery.linked_home_s(way_s, height_m)
    return flying.takeoff_s(height_m) + way_s + SHORTEST_STAY_S + home_s


def own_return_time_s(scenario: Scenario, uav: Uav) -> float:
    """A generous time for a vehicle to notice a lost link and land by its own way home."""
    if not uav.own_return_s:  # No node has heard it since a restart.
        return scenario.battery.endurance_s
    return _OVERDUE * uav.own_return_s + _longest_wait_s(scenario, uav) + 2 * STOP_S


def climb_out_time_s(scenario: Scenario, uav: Uav) -> float:
    """A generous time for a vehicle to notice a lost link and leave where it was."""
    climb_s = scenario.performance.takeoff_s(scenario.return_ceiling_m - scenario.height_m)
    return _longest_wait_s(scenario, uav) + climb_s + STOP_S


def _longest_wait_s(scenario: Scenario, uav: Uav) -> float:
    return max((way.delay_s for way in uav.ways), default=scenario.mission.fleet.link_loss_s)
