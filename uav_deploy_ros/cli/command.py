"""`uav-deploy command`: the page's buttons, for a terminal."""

import asyncio
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.cli.status import JsonOption, RunOption, join, running
from uav_deploy_ros.ground import changes, console
from uav_deploy_ros.ground.commands import NAMES, OperatorCommand, check_command
from uav_deploy_ros.ground.terminal import effect_lines, printable
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.wire import topics

_CHANGES = {"avoid": "FILE", "lift": "ZONE", "place": "NAME --at=LAT,LON --people N"}


def command(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join((*NAMES, *_CHANGES))}.")],
    what: Annotated[
        str | None,
        typer.Argument(
            help="For avoid a file of zones, for lift a zone's number, for place a name."
        ),
    ] = None,
    at: Annotated[str | None, typer.Option(metavar="LAT,LON", help="Where the place is.")] = None,
    people: Annotated[int | None, typer.Option(help="How many are there. Left out: 1.")] = None,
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
    if (at is not None or people is not None) and name != "place":
        raise InputError(f"{name} takes neither --at nor --people")
    if name in _CHANGES:
        if what is None or uav or cell is not None:
            raise InputError(f"write it as `uav-deploy command {name} {_CHANGES[name]}`")
        run = running(folder)
        _send_change(run, _change(name, what, at, people, run.scenario.site), as_json)
        return
    if what is not None:  # Were `land 2` read as `land`, the whole swarm would land.
        raise InputError(f"{name} takes no {what!r}: name a UAV with --uav, and a cell with --cell")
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


def _change(name: str, what: str, at: str | None, people: int | None, site: Site) -> changes.Change:
    if name == "avoid":
        from uav_deploy_ros.importers.sent_zones import zone_in_file

        return changes.avoiding(zone_in_file(Path(what), site))
    try:
        if name == "lift":
            return changes.lifting(range(2**31).index(int(what)))
        latitude, longitude = map(float, (at or "").split(","))
    except ValueError:
        raise InputError(f"write it as `uav-deploy command {name} {_CHANGES[name]}`") from None
    place = {"name": what, "latitude": latitude, "longitude": longitude}
    return changes.adding(place | {"people": 1 if people is None else people}, site)


def _send_change(run: Run, change: changes.Change, as_json: bool) -> None:
    for note in change.notes:
        print(f"warning: {printable(note)}", file=sys.stderr)
    with join(run) as swarm:
        ruling = asyncio.run(console.change(swarm, change))
    accepted, text = (ruling.accepted, ruling.text) if ruling else (False, changes.UNANSWERED)
    if as_json:
        key = "place" if change.topic is topics.ADD_PLACE else "zone"
        number = {key: ruling.number} if ruling and accepted else {}
        print(json.dumps({"accepted": accepted, "message": text} | number))
    elif accepted:
        print(f"Accepted: {printable(text)}")
    if not accepted:
        raise RunError(f"{'refused' if ruling else 'not confirmed'}: {printable(text)}")


def _confirm(wanted: OperatorCommand, folder: Path) -> None:
    who = f"UAV {wanted.uav}" if wanted.uav else "every UAV"
    question = {"start": f"Arm {who} and take off", "land": f"Land {who} where it is"}
    question |= {} if wanted.uav else {"rejoin": "Is everybody clear of the UAVs in the field"}
    if wanted.name in question:
        typer.echo(f"{question[wanted.name]}, in {folder}? [y/N] ", nl=False, err=True)
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise RunError("nothing was sent: answer y, or pass --yes")
