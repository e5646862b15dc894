"""`uav-deploy export`: a mission's grid and plan for other programs."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.cli.new_file import refuse_existing, write_new
from uav_deploy_ros.model.errors import InputError


def export(
    mission: Annotated[Path, typer.Argument(help="The mission file.")],
    out: Annotated[Path, typer.Argument(help="A new .geojson, .kml or .plan file.")],
    uav: Annotated[
        int | None, typer.Option(min=1, help="Only this UAV's route. A .plan needs it.")
    ] = None,
    slots: Annotated[
        int, typer.Option(min=0, help="At most this many slots of the plan. 0: the site alone.")
    ] = 100,
    force: Annotated[bool, typer.Option("--force", help="Replace OUT if it exists.")] = False,
) -> None:
    """Write the area, the grid and the routes of one rehearsal, or one UAV's route and fence."""
    from uav_deploy_ros.forecast.routes import routes
    from uav_deploy_ros.kinds.loading import load_scenario
    from uav_deploy_ros.kinds.registry import kind_of
    from uav_deploy_ros.mission.export.drawing import draw, known_altitude_m
    from uav_deploy_ros.mission.export.geojson import write_geojson
    from uav_deploy_ros.mission.export.kml import write_kml
    from uav_deploy_ros.mission.export.qgc import write_plan
    from uav_deploy_ros.mission.fence import build_fence
    from uav_deploy_ros.mission.file.text import refuse_guesses
    from uav_deploy_ros.simulation.people.population import Population

    refuse_existing(out, force, (".geojson", ".kml", ".plan"))
    scenario, suffix = load_scenario(mission), out.suffix.lower()
    fleet = len(scenario.uavs)
    if (uav or 1) > fleet or (suffix == ".plan" and uav is None and fleet > 1):
        raise InputError(f"--uav: say whose route this is, with a number from 1 to {fleet}.")
    kind, warnings = kind_of(scenario.mission), list(scenario.warnings)
    flown, cut_short = routes(scenario, slots)
    if cut_short:
        warnings.append(f"the routes turn home after {slots} slots; --slots sets how many.")
    if known_altitude_m(scenario) is None:
        warnings.append(
            "site.base.altitude_amsl_m: is left out, so the file has heights above the ground, and "
            "no altitudes."
        )
    chosen = [route for route in flown if uav in (None, route.uav)]
    if suffix == ".plan":
        refuse_guesses(scenario.warnings)
        text = write_plan(scenario, chosen[0], build_fence(scenario.site))
        warnings.append(
            "a .plan flies one UAV alone. It does not wait for the others, so it keeps neither "
            "separation nor links, and has no battery stops."
        )
    else:
        counts = Population(scenario).counts().tolist() if kind.on_grid else []
        write = write_kml if suffix == ".kml" else write_geojson
        text = write(draw(scenario, counts, kind.hops(scenario).tolist(), chosen), scenario)
    write_new(out, text.encode(), force)
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(f"Wrote {out}")
