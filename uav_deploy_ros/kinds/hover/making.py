"""Making a hover plan."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from uav_deploy_ros.kinds.hover.kind import plan_budget
from uav_deploy_ros.kinds.hover.plan import HoverPlan
from uav_deploy_ros.kinds.planned.job import Job, refuse_strays
from uav_deploy_ros.kinds.planned.kind import LINK_SLACK_M
from uav_deploy_ros.mission.site import derive
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.planning.placement.hover.least_energy import place_hover_points
from uav_deploy_ros.planning.placement.hover.problem import HoverProblem
from uav_deploy_ros.planning.placement.region import Region
from uav_deploy_ros.planning.placement.search import Search
from uav_deploy_ros.planning.placement.sight import in_sight

PAPER_CIRCLE_M = 450.0
_PAPER_HEIGHT_M = 100.0


def with_base(job: Job, warn: Callable[[str], None]) -> Job:
    """The job, with a base even if none was given."""
    if job.base_m is None and job.frame:
        warn("there is no --base, so it is put in the middle of the users")
    job = replace(job, base_m=job.base_m or (0.0, 0.0))
    refuse_strays(job.users, job.users_m, job.base_m)
    return job


def hover_problem(
    job: Job, circle_m: float | None, height_m: float | None, capacity: int
) -> HoverProblem:
    """About the base as origin."""
    if (data_mb := job.users.data_mb) is None:
        raise InputError(
            f"{job.users.path}: has no data_mb column; add the megabytes that each user gets"
        )
    mission = job.setting.mission
    height_m = height_m or mission.fleet.height_m or min(_PAPER_HEIGHT_M, job.setting.highest_m)
    return HoverProblem(
        job.users_m - (job.base_m or 0),
        np.repeat(data_mb, job.users.counts),
        circle_m,
        height_m,
        capacity,
        derive.performance(mission),
        within=_region(job, circle_m, height_m) if job.from_mission else None,
    )


def make_hover_plan(
    job: Job, problem: HoverProblem, method: str, seed: int, search: Search
) -> HoverPlan:
    found = place_hover_points(problem, method, search)
    stops_s, loads = found.stop_s.tolist(), np.bincount(found.point_of).tolist()
    points = zip(job.places(found.points_m + (job.base_m or 0)), stops_s, loads, strict=True)
    budget = plan_budget(job.setting.mission, problem.height_m, found.points_m, stops_s)
    return HoverPlan.model_validate(
        job.head()
        | {name: getattr(found, name) for name in ("energy_j", "hover_j", "transmit_j", "flight_j")}
        | {name: getattr(problem, name) for name in ("height_m", "circle_m", "capacity")}
        | {"points": [place | {"stop_s": stop_s, "users": n} for place, stop_s, n in points]}
        | {"method": method, "seed": seed, "forecast": budget}
    )


def _region(job: Job, circle_m: float | None, height_m: float) -> Region | None:
    """Where the mission lets a lone UAV hover: in its area, and within link range of the base."""
    link_m, base = job.setting.world.clear_range_m, shapely.Point(0, 0)
    reach_m = job.setting.world.level_reach_m(height_m, LINK_SLACK_M)
    if reach_m < (circle_m or 1):
        raise InputError(
            f"the link to the base fails: at a height of {height_m:g} m, the mission's range of "
            f"{link_m:g} m reaches {reach_m:.0f} m out; raise fleet.link_range_m, or lower "
            + ("--circle-m" if circle_m else "--height-m")
        )
    room, world = job.setting.room, job.setting.world
    if circle_m:
        if room is not None and not room.covers(base.buffer(circle_m).exterior):
            raise InputError(
                f"the area fails: a circle of {circle_m:g} m around the base leaves the mission's "
                "area or crosses a no-fly zone; lower --circle-m, or use --anywhere"
            )
        ring_m = world.aloft(shapely.get_coordinates(base.buffer(circle_m, 90)), height_m)
        if not world.is_level and world.link_slack_m(world.antenna_m, ring_m).min() < LINK_SLACK_M:
            raise InputError(
                f"the terrain fails: it hides part of a circle of {circle_m:g} m from the base; "
                "lower --circle-m, raise --height-m, or use --anywhere"
            )
        return None
    if room is None:
        users = shapely.multipoints(job.users_m - (job.base_m or 0))
        room = users.union(base).envelope.buffer(LINK_SLACK_M)
    in_range = room.intersection(base.buffer(reach_m))
    return Region.inside(in_sight(world, height_m, in_range, LINK_SLACK_M))
