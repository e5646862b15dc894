"""Which planner flies a mission on the grid, and why. Nothing else decides that."""

from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.schema import TOURS, Mission, PlannerKeys


def with_planner(mission: Mission) -> tuple[Mission, str]:
    """The mission with its planner named, and the reason in words."""
    keys = mission.planner
    hex_keys = [f"planner.{key}" for key in _hex_keys(keys)]
    if not keys.states("name"):
        name = "belief" if hex_keys else TOURS
        why = f"only hex planners have {hex_keys[0]}" if hex_keys else "it is the default"
        return mission.with_keys(planner=keys.with_keys(name=name)), why
    if keys.name == TOURS and hex_keys:
        raise KeyProblem(
            hex_keys[0], "is for hex planners, and not for tours. Remove it, or use name: belief."
        )
    return mission, "the mission names it"


def _hex_keys(keys: PlannerKeys) -> list[str]:
    stated = keys.model_fields_set
    # A resolved mission has every key, whichever planner it names.
    ranged = "move_range" in stated and not stated >= PlannerKeys.model_fields.keys() - {"prior"}
    given = {"move_range": ranged, "stacking": keys.stacking, "options": keys.options}
    return [key for key, value in given.items() if value]
