"""`uav-deploy place`: the fewest UAVs for full cover, or the best use of those that are there."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uav_deploy_ros.cli import plan_options as shared

if TYPE_CHECKING:
    from uav_deploy_ros.kinds.cover.plan import CoverPlan


def place(
    users: Annotated[Path, typer.Argument(help="Users, by latitude and longitude or x_m and y_m.")],
    radius_m: Annotated[
        float | None, typer.Option(help="Of a UAV's cover. Default: from the radio model.")
    ] = None,
    safety_m: Annotated[
        float | None,
        typer.Option(help="Least distance between UAVs. Default: what a flight needs."),
    ] = None,
    link_m: Annotated[
        float | None, typer.Option(help="Longest hop. Default: the radio model's, less 20 m.")
    ] = None,
    height_m: Annotated[
        float | None, typer.Option(help="Default: the best under the ceiling.")
    ] = None,
    method: Annotated[str, typer.Option(help="default, iga, sga or random.")] = "default",
    from_plan: Annotated[
        Path | None,
        typer.Option("--from", metavar="PLAN", help="Redeploy this plan's UAVs to the new users."),
    ] = None,
    base: shared.BaseOption = None,
    mission: shared.MissionOption = None,
    time_limit_s: Annotated[float, typer.Option(help="Of the default method's search.")] = 20.0,
    seed: shared.SeedOption = 1,
    out: shared.OutOption = None,
    as_json: shared.JsonOption = False,
) -> None:
    """Place the fewest UAVs that cover every user, keep apart and form one network."""
    from uav_deploy_ros.cli import plan_console
    from uav_deploy_ros.kinds.cover.making import (
        Sizes,
        cover_problem,
        make_cover_plan,
        read_cover_plan,
    )
    from uav_deploy_ros.kinds.cover.sketch import CoverSketch
    from uav_deploy_ros.kinds.planned.job import read_job
    from uav_deploy_ros.kinds.planned.saving import files_for
    from uav_deploy_ros.planning.placement.cover import fewest, redeploy

    if from_plan:
        plan_console.require_method(method, list(redeploy.METHODS), "with --from, ")
    plan_console.require_method(method, list(fewest.METHODS))
    plan_console.require_sizes(0.001, radius_m=radius_m, link_m=link_m, height_m=height_m)
    plan_console.require_sizes(0, safety_m=safety_m)
    plan_console.require_sizes(1, time_limit_s=time_limit_s)
    paths = files_for(out, "cover", as_json)
    earlier = read_cover_plan(from_plan) if from_plan else None
    job = read_job(users, base, mission, plan_console.warn, earlier)
    problem = cover_problem(job, Sizes(radius_m, safety_m, link_m, height_m), earlier)
    with plan_console.searching(seed, time_limit_s) as search:
        plan = make_cover_plan(job, problem, earlier, method, seed, search)
    lines = [*_in_words(plan), *plan_console.table(plan)]
    plan_console.deliver(job, CoverSketch(plan), paths, as_json, lines)


def _in_words(plan: "CoverPlan") -> list[str]:
    lines = [
        f"{plan.in_words()} ({plan.covered / plan.users:.1%}), "
        + ("linked to the base" if plan.base else "with no base"),
        f"Height {plan.height_m:g} m, radius {plan.radius_m:g} m, safety distance "
        f"{plan.safety_m:g} m, hops up to {plan.link_m:g} m",
    ]
    if plan.moves:
        lines.append(
            f"Where they were, they covered {plan.moves.covered_before}. They fly "
            f"{plan.moves.total_m:.0f} m in all, and {plan.moves.longest_m:.0f} m at most"
        )
    if plan.lower_bound == len(plan.uavs):
        lines.append(f"The lower bound is {plan.lower_bound}, so no placement has fewer")
    elif plan.lower_bound:
        proof = "has none with fewer" if plan.grid_solved else "was too large to solve in time"
        lines.append(f"The lower bound is {plan.lower_bound}. The candidate grid {proof}")
    return lines
