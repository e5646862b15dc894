"""What hills make impossible."""

import shapely

from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.world import World

_ROOM_TO_FOLLOW_M = 8.0


def heights_needed_m(world: World, places_m: Floats) -> Floats:
    """How high over each place a UAV must be able to fly, to keep clear of the slope beside it."""
    return world.floor_m(places_m) - world.ground_m(places_m) + _ROOM_TO_FOLLOW_M


def refuse_unflyable_ground(scenario: Scenario) -> None:
    keys, world, relief = scenario.mission.site, scenario.world, scenario.relief
    if relief is None:
        return
    if scenario.height_m < keys.clearance_m:
        raise KeyProblem(
            "site.clearance_m",
            f"{keys.clearance_m:g} m is more than the flying height of {scenario.height_m:g} m. "
            "Lower it, or raise fleet.height_m.",
        )
    posts_m = relief.posts_m().reshape(-1, 2)
    posts_m = posts_m[shapely.contains_xy(scenario.site.area, *posts_m.T)]
    needed_m = heights_needed_m(world, posts_m)
    if needed_m.max(initial=0.0) > keys.ceiling_m:
        latitude, longitude = scenario.site.frame.unproject(posts_m[needed_m.argmax()])[0]
        raise KeyProblem(
            "site.terrain",
            f"at latitude {latitude:.5f}, longitude {longitude:.5f} the ground is so steep that "
            f"the clearance takes {needed_m.max():.0f} m of height, and the ceiling is "
            f"{keys.ceiling_m:g} m. Put a no-fly zone there, or lower site.clearance_m.",
        )
