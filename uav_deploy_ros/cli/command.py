"""`uav-deploy command`: the page's buttons, for a terminal."""

import asyncio
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.cli.status import JsonOption, RunOption, join, running
from uav_deploy_ros.ground import console
from uav_deploy_ros.ground.commands import NAMES, OperatorCommand, check_command
from uav_deploy_ros.ground.terminal import effect_lines, printable
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.errors import RunError


def command(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join(NAMES)}.")],
    uav: Annotated[int | None, typer.Option(min=1, help="For this UAV alone.")] = None,
    cell: Annotated[int | None, typer.Option(help="The cell, for urgent.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Take off or land without asking.")] = False,
    wait_s: Annotated[
        float, typer.Option("--wait", min=0, help="Seconds to watch what the vehicles do.")
    ] = 10.0,
    folder: RunOption = None,
    as_json: JsonOption = False,
) -> None:
    """Command a flight that is running on this machine, and show what each vehicle did."""
    wanted = OperatorCommand(name.replace("-", "_"), uav or 0, cell)
    run = running(folder)
    check_command(wanted, SwarmView(run.scenario))
    if not yes:
        _confirm(wanted, run.folder)
    with join(run) as swarm:
        answer, report = asyncio.run(console.order(swarm, wanted, wait_s))
    effects = report["effects"] if report else []
    if as_json:
        result = {"accepted": answer.accepted, "message": answer.message, "effects": effects}
        print(json.dumps(result))
    elif answer.accepted:
        print(f"{wanted.title} accepted: {printable(answer.message)}")
        for line in effect_lines(report) if report else []:
            print(line)
    if not answer.accepted:
        verdict = "refused" if answer.answered else "not confirmed"
        raise RunError(f"{wanted.title} {verdict}: {printable(answer.message)}")
    if failed := [str(effect["uav"]) for effect in effects if effect["verdict"] == "failed"]:
        raise RunError(f"UAV {', '.join(failed)} did not follow the command")


def _confirm(wanted: OperatorCommand, folder: Path) -> None:
    who = f"UAV {wanted.uav}" if wanted.uav else "every UAV"
    question = {"start": f"Arm {who} and take off", "land": f"Land {who} where it is"}
    question |= {} if wanted.uav else {"rejoin": "Is everybody clear of the UAVs in the field"}
    if wanted.name in question:
        typer.echo(f"{question[wanted.name]}, in {folder}? [y/N] ", nl=False, err=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise RunError("nothing was sent: answer y, or pass --yes")
