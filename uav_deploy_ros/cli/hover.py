"""`uav-deploy hover`: where one relay UAV should stop, for the least energy."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from uav_deploy_ros.cli import plan_options as shared
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.words import counted

if TYPE_CHECKING:
    from uav_deploy_ros.kinds.hover.plan import HoverPlan


def hover(
    users: Annotated[Path, typer.Argument(help="Users, with a data_mb column.")],
    method: Annotated[str, typer.Option(help="default, sadevps, devips or deem.")] = "default",
    circle_m: Annotated[
        float | None, typer.Option(help="Radius of the path around the base. Default: 450.")
    ] = None,
    anywhere: Annotated[
        bool, typer.Option("--anywhere", help="Leave the circle, and count the flight.")
    ] = False,
    height_m: Annotated[float | None, typer.Option(help="Default: 100, under the ceiling.")] = None,
    capacity: Annotated[int, typer.Option(min=1, max=10_000, help="Most users of a point.")] = 20,
    base: shared.BaseOption = None,
    mission: shared.MissionOption = None,
    seed: shared.SeedOption = 1,
    out: shared.OutOption = None,
    as_json: shared.JsonOption = False,
) -> None:
    """Choose the number and places of hover points that relay every user's data."""
    from uav_deploy_ros.cli import plan_console
    from uav_deploy_ros.kinds.hover.making import (
        PAPER_CIRCLE_M,
        hover_problem,
        make_hover_plan,
        with_base,
    )
    from uav_deploy_ros.kinds.hover.sketch import HoverSketch
    from uav_deploy_ros.kinds.planned.job import read_job
    from uav_deploy_ros.kinds.planned.saving import files_for
    from uav_deploy_ros.mission.site.derive import battery_wh
    from uav_deploy_ros.planning.placement.hover.least_energy import METHODS

    plan_console.require_method(method, list(METHODS))
    plan_console.require_sizes(1, circle_m=circle_m, height_m=height_m)
    if anywhere and circle_m:
        raise InputError("--anywhere leaves the circle: give it or --circle-m, not both")
    paths = files_for(out, "hover", as_json)
    job = with_base(read_job(users, base, mission, plan_console.warn), plan_console.warn)
    problem = hover_problem(
        job, None if anywhere else circle_m or PAPER_CIRCLE_M, height_m, capacity
    )
    with plan_console.searching(seed) as search:
        plan = make_hover_plan(job, problem, method, seed, search)
    stays = [f"{point.users:3d} users {point.stop_s:7.0f} s" for point in plan.points]
    lines = [
        *_in_words(plan, battery_wh(job.setting.mission.fleet)),
        *plan_console.table(plan, stays),
    ]
    plan_console.deliver(job, HoverSketch(plan), paths, as_json, lines)


def _in_words(plan: "HoverPlan", capacity_wh: float) -> list[str]:
    parts = f"hover {plan.hover_j / 1e3:,.1f}, weighted transmission {plan.transmit_j / 1e3:,.1f}"
    parts += "" if plan.circle_m else f", flight {plan.flight_j / 1e3:,.1f}"
    points = counted(len(plan.points), "hover point serves", "hover points serve")
    return [
        f"{points} {len(plan.users_m)} users for {plan.energy_j / 1e3:,.1f} kJ ({parts})",
        f"The whole flight takes {plan.forecast.in_words()} of {capacity_wh:g} Wh"
        if plan.forecast
        else f"A battery of {capacity_wh:g} Wh does not last to the farthest point and back",
    ]
