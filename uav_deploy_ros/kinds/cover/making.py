"""Making a cover plan, afresh or from an earlier one."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from uav_deploy_ros.kinds.cover.kind import CoverKind
from uav_deploy_ros.kinds.cover.plan import CoverPlan
from uav_deploy_ros.kinds.planned.job import Job, earlier_places_m
from uav_deploy_ros.kinds.planned.kind import LINK_SLACK_M
from uav_deploy_ros.kinds.registry import kind_of_plan
from uav_deploy_ros.mission.file.text import decode, parse_json, read_bytes
from uav_deploy_ros.mission.site.derive import least_spacing_m
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.planning.placement.cover.fewest import place_fewest
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem
from uav_deploy_ros.planning.placement.cover.redeploy import redeploy
from uav_deploy_ros.planning.placement.region import Region
from uav_deploy_ros.planning.placement.search import Search
from uav_deploy_ros.planning.placement.sight import refuse_cut_off, with_relays


class Sizes(NamedTuple):
    """Those that the user has given."""

    radius_m: float | None
    safety_m: float | None
    link_m: float | None
    height_m: float | None


def read_cover_plan(path: Path) -> CoverPlan:
    content = parse_json(decode(read_bytes(path), path), path)
    if not isinstance(kind_of_plan(content, str(path)), CoverKind):
        raise InputError(
            f"{path}: is a {content['kind']} plan; --from takes one that `place` saved"
        )
    return CoverPlan.parse(content, str(path))


def cover_problem(job: Job, sizes: Sizes, earlier: CoverPlan | None) -> CoverProblem:
    """What is not given comes from the earlier plan, else from the mission or its defaults."""
    radius_m, safety_m, link_m, height_m = sizes
    if earlier:
        radius_m, link_m = radius_m or earlier.radius_m, link_m or earlier.link_m
        height_m = height_m or earlier.height_m
        safety_m = earlier.safety_m if safety_m is None else safety_m
    setting = job.setting
    link_m = link_m or max(1.0, setting.world.clear_range_m - LINK_SLACK_M)
    if radius_m and not height_m:
        height_m = round(setting.height_for_m(radius_m, link_m), 1)
    coverage = setting.coverage(height_m)
    if radius_m is None and coverage.radius_m < 1:
        raise InputError(
            f"cover fails: from {coverage.height_m:g} m up, a budget of "
            f"{setting.mission.radio.client_budget_db:g} dB does not reach the ground; fly lower, "
            "raise radio.client_budget_db in the mission, or give --radius-m"
        )
    return CoverProblem(
        job.users_m,
        radius_m or math.floor(coverage.radius_m * 10) / 10,
        math.ceil(least_spacing_m(setting.mission)) if safety_m is None else safety_m,
        link_m,
        job.base_m,
        height_m or round(coverage.height_m, 1),
        None if job.room is None else Region.inside(job.room),
    )


def make_cover_plan(
    job: Job,
    problem: CoverProblem,
    earlier: CoverPlan | None,
    method: str,
    seed: int,
    search: Search,
) -> CoverPlan:
    moves, world = None, job.setting.world
    if earlier is None:
        placement = place_fewest(problem, method, search)
        if not world.is_level:
            uavs_m = with_relays(world, problem, placement.uavs_m, LINK_SLACK_M)
            solved = placement.grid_solved and len(uavs_m) == len(placement.uavs_m)
            placement = replace(placement, uavs_m=uavs_m, grid_solved=solved)
    else:
        old_m = earlier_places_m(job, earlier)
        placement = redeploy(problem, old_m, method, search)
        refuse_cut_off(world, problem.height_m, placement.uavs_m, LINK_SLACK_M)
        flights_m = np.hypot(*(placement.uavs_m - old_m).T)
        moves = {
            "previous": job.places(old_m),
            "covered_before": int(problem.covered(old_m).sum()),
            "total_m": flights_m.sum(),
            "longest_m": flights_m.max(),
        }
    return CoverPlan.model_validate(
        job.head()
        | {name: getattr(problem, name) for name in Sizes._fields}
        | {"method": method, "seed": seed, "uavs": job.places(placement.uavs_m), "moves": moves}
        | {"users": len(job.users_m), "covered": int(problem.covered(placement.uavs_m).sum())}
        | {"lower_bound": placement.lower_bound, "grid_solved": placement.grid_solved}
    )
