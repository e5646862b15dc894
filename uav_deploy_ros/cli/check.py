"""`uav-deploy check`: can this fleet do this job?"""

import json
from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.cli.new_file import refuse_existing, write_new
from uav_deploy_ros.model.errors import InputError


def check(
    mission: Annotated[Path | None, typer.Argument(help="Left out: the default mission.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    picture: Annotated[
        Path | None, typer.Option("--map", help="Draw the site into this PNG, SVG or PDF file.")
    ] = None,
    rehearse_s: Annotated[
        float, typer.Option(min=0, help="Processor seconds for the rehearsal. 0: none.")
    ] = 15.0,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit 1 unless the answer is yes.")
    ] = False,
    sim: Annotated[
        str | None,
        typer.Option(help="As for fly. Left out: none if the mission lists vehicles."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the map if it exists.")] = False,
) -> None:
    """Validate a mission, and say whether its fleet can do the job."""
    from uav_deploy_ros.cli.understood import account_rows, print_rows
    from uav_deploy_ros.importers.account import Account
    from uav_deploy_ros.kinds.loading import load_scenario

    if picture:
        refuse_existing(picture, force, (".png", ".svg", ".pdf"))
    account = Account()
    scenario, name = load_scenario(mission, account=account), str(mission or "the default mission")

    from uav_deploy_ros.bringup.vetting import vet
    from uav_deploy_ros.forecast.assessment import assess

    try:
        vet(scenario, sim)
        appraisal = assess(scenario, rehearse_s, account)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if picture:
        from uav_deploy_ros.forecast.picture import draw_map

        write_new(picture, draw_map(scenario, Path(name).name, picture.suffix[1:].lower()), force)
    if as_json:
        print(json.dumps(appraisal.result))
    else:
        print(name)
        print_rows([*account_rows(account), *appraisal.rows])
        for warning in scenario.warnings:
            print(f"warning: {warning}")
        print(appraisal.answer)
    if strict and not appraisal.result["feasible"]:
        raise typer.Exit(1)
