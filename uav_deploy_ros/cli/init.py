"""`uav-deploy init`: a starter mission from an area and a client file."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from uav_deploy_ros.cli.new_file import refuse_existing, write_new
from uav_deploy_ros.mission.file.limits import UAVS
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.words import counted


def init(
    area: Annotated[
        Path | None, typer.Option(help="A map file or a fence. Left out: around the clients.")
    ] = None,
    clients: Annotated[
        Path | None, typer.Option(help="CSV, TSV, xlsx, or a map file of points.")
    ] = None,
    no_fly: Annotated[
        list[Path] | None, typer.Option(help="A file of no-fly zones. May be repeated.")
    ] = None,
    terrain: Annotated[
        list[Path] | None, typer.Option(help="An elevation file. Repeat it for each tile.")
    ] = None,
    terrain_unit: Annotated[
        str | None, typer.Option(metavar="m|ft", help="Of its heights, if it does not say.")
    ] = None,
    base: Annotated[
        str | None,
        typer.Option(metavar="LAT,LON[,ALT]", help="Left out: from the area file, or its middle."),
    ] = None,
    uavs: Annotated[
        int | None, typer.Option(min=1, max=UAVS, help="Left out: enough to reach every client.")
    ] = None,
    cell_spacing_m: Annotated[float | None, typer.Option(help="Left out: from the radio.")] = None,
    phones: Annotated[
        bool,
        typer.Option("--phones", help="People with phones. With no files: in a made-up valley."),
    ] = False,
    out: Annotated[Path, typer.Option(help="The mission file to write.")] = Path("mission.yaml"),
    force: Annotated[bool, typer.Option("--force", help="Replace that file if it exists.")] = False,
) -> None:
    """Write a short, commented mission for an area and a client file."""
    from uav_deploy_ros.cli.understood import account_rows, print_rows
    from uav_deploy_ros.importers.account import Account
    from uav_deploy_ros.kinds.grid.assessment import place_rows
    from uav_deploy_ros.kinds.grid.starter import Wishes, starter_text
    from uav_deploy_ros.kinds.loading import load_text
    from uav_deploy_ros.mission import whereabouts
    from uav_deploy_ros.mission.file.schema import Base

    refuse_existing(out, force, (".yaml", ".yml"))
    zones, tiles, position = tuple(no_fly or ()), tuple(terrain or ()), _position(base)
    if phones and not (area or clients or zones or tiles or position):
        clients, tiles = _write_valley(out.parent, force)
        position, terrain_unit = (Base().latitude, Base().longitude), "m"
    wishes = Wishes(
        area, clients, zones, position, uavs, cell_spacing_m, tiles, terrain_unit, phones
    )
    text = starter_text(wishes, out)
    account = Account()
    scenario = load_text(text, out, account=account)
    write_new(out, text.encode(errors="surrogateescape"), force)
    where = "where", whereabouts.in_words(scenario.site.frame)
    print_rows([*account_rows(account), where, *place_rows(scenario)])
    sys.stdout.flush()
    for warning in scenario.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(
        f"Wrote {out}: {len(scenario.site.grid):,} cells {scenario.site.spacing_m:g} m apart, "
        f"{counted(scenario.mission.clients.count, 'client')}, "
        f"{counted(len(scenario.uavs), 'UAV')}.\n"
        f"Next: uav-deploy check {shlex.quote(str(out))} --map map.png"
    )


def _write_valley(folder: Path, force: bool) -> tuple[Path, tuple[Path]]:
    """Gives the list of people and the ground."""
    from uav_deploy_ros.simulation.valley import GROUND_FILE, PEOPLE_FILE, valley_files

    files = {folder / name: text.encode() for name, text in valley_files().items()}
    new = [path for path, data in files.items() if not path.is_file() or path.read_bytes() != data]
    for path in new:
        refuse_existing(path, force, (path.suffix,))
    for path in new:
        write_new(path, files[path], force)
    return folder / PEOPLE_FILE, (folder / GROUND_FILE,)


def _position(text: str | None) -> tuple[float, ...]:
    from uav_deploy_ros.importers.numbers import parse_angle, parse_number

    if text is None:
        return ()
    parts = text.split(",")
    try:
        if len(parts) in (2, 3):
            (latitude, north), (longitude, east) = map(parse_angle, parts[:2])
            if north in "NS" and east in "EW":
                altitude_m = [parse_number(part, ".") for part in parts[2:]]
                return round(latitude, 7), round(longitude, 7), *altitude_m
    except ValueError:
        pass
    raise InputError(
        f"--base {text!r}: give latitude, longitude and perhaps altitude above sea level, "
        "like --base=-37.814,144.963,20."
    )
