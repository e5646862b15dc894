"""The short, commented mission that `uav-deploy init` writes."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

from uav_deploy_ros.importers.account import in_yaml
from uav_deploy_ros.importers.inputs import resolve_files
from uav_deploy_ros.kinds.grid import reach
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.document import parse_yaml, write_yaml
from uav_deploy_ros.mission.file.problems import validate
from uav_deploy_ros.mission.file.schema import FORMAT_VERSION, FleetKeys
from uav_deploy_ros.mission.scenario import Scenario

_SPARE_SHARE = 0.25
"""UAVs beyond the longest chain, so that more than its tip can serve."""
_FEW_PHONES = 30
_CELLS_EACH = 6
"""With many cells to serve, a UAV for this many, up to the default fleet."""
_COMMENT_COLUMN = 32


@dataclass(frozen=True)
class Wishes:
    """What the crew has. Anything left out is worked out."""

    area: Path | None = None
    clients: Path | None = None
    no_fly: tuple[Path, ...] = ()
    base: tuple[float, ...] = ()
    """Latitude, longitude and perhaps altitude."""
    uavs: int | None = None
    cell_spacing_m: float | None = None
    terrain: tuple[Path, ...] = ()
    terrain_unit: str | None = None
    phones: bool = False


def starter_text(wishes: Wishes, out: Path) -> str:
    """A mission for the file `out`, with a fleet that reaches every client."""
    site: dict[str, object] = {}
    if outline := wishes.area or wishes.clients:
        site["area"] = _relative(outline, out)
    if wishes.no_fly:
        site["no_fly"] = [_relative(path, out) for path in wishes.no_fly]
    if wishes.terrain:
        tiles = [_relative(path, out) for path in wishes.terrain]
        site["terrain"] = tiles if len(tiles) > 1 else tiles[0]
    if wishes.terrain_unit:
        site["terrain_unit"] = wishes.terrain_unit
    if wishes.base:
        site["base"] = dict(
            zip(("latitude", "longitude", "altitude_amsl_m"), wishes.base, strict=False)
        )
    if wishes.cell_spacing_m:
        site["cell_spacing_m"] = wishes.cell_spacing_m
    clients = {"file": _relative(wishes.clients, out)} if wishes.clients else {}

    def draft(uavs: int) -> Scenario:
        keys = {"site": site, "clients": clients, "fleet": {"uavs": uavs}}
        document = parse_yaml(write_yaml(keys), "the new mission")
        return resolve_files(validate(document), out.parent)

    uavs = wishes.uavs or (1 if outline else FleetKeys().uavs)
    scenario = draft(uavs)
    # More UAVs fly lower, to leave room for their return heights, which can shrink the cells.
    while outline and not wishes.uavs and (needed := _fleet_for(scenario)) > uavs:
        uavs = needed
        scenario = draft(uavs)
    return _text(scenario, site, clients, wishes)


def _relative(path: Path, out: Path) -> str:
    """So that the mission and its files can move together, unless they are far apart."""
    relative = Path(os.path.relpath(path.resolve(), out.resolve().parent))
    return (path.resolve() if relative.parts.count("..") > 2 else relative).as_posix()


def _longest_chain(scenario: Scenario) -> int:
    hops, cells = reach.hops(scenario), scenario.mission.clients.cells
    return int((hops[list(cells)] if cells else hops).max())


def _fleet_for(scenario: Scenario) -> int:
    busy = min(
        FleetKeys().uavs, len(scenario.mission.clients.cells or scenario.site.grid) // _CELLS_EACH
    )
    wanted = max(3, busy, math.ceil(_longest_chain(scenario) * (1 + _SPARE_SHARE)))
    return min(wanted, len(scenario.site.grid) - 1, limits.UAVS)


def _text(
    scenario: Scenario, site: dict[str, object], clients: dict[str, str], wishes: Wishes
) -> str:
    mission = scenario.mission
    base, fleet, radio = mission.site.base, mission.fleet, mission.radio
    known_altitude = base.states("altitude_amsl_m") or not site
    placed = not wishes.base and "area" in site
    altitude = (f"    altitude_amsl_m: {base.altitude_amsl_m:g}", "")
    if wishes.terrain and len(wishes.base) < 3:
        # Written out, the model's own figure would pass for a check on the model.
        altitude = (f"    # altitude_amsl_m: {base.altitude_amsl_m:g}", "left out: the model's")
    elif not known_altitude:
        altitude = ("    # altitude_amsl_m: 0", "fill this in before a real flight")
    lines = [
        (
            "# `uav-deploy check` says whether this fleet can do this job. Paths start from here.",
            "",
        ),
        (f"format_version: {FORMAT_VERSION}", ""),
        ("site:", ""),
        ("  base:", "a proposal: put in where it will stand" if placed else ""),
        (f"    latitude: {base.latitude}", ""),
        (f"    longitude: {base.longitude}", ""),
        altitude,
    ]
    if "area" not in site:
        lines += [
            (f"  rows: {mission.site.rows}", "or  area: field.kml"),
            (f"  columns: {mission.site.columns}", ""),
        ]
    for key in ("area", "no_fly", "terrain", "terrain_unit"):
        if key in site:
            own = site[key] == clients.get("file")
            lines.append((f"  {key}: {in_yaml(site[key])}", "the outline around the clients" * own))
    stated = "cell_spacing_m" in site
    lines += [
        (
            f"  {'' if stated else '# '}cell_spacing_m: {scenario.site.spacing_m:g}",
            "left out: from the radio",
        ),
        (
            f"  ceiling_m: {mission.site.ceiling_m:g}",
            f"above the {'ground' if wishes.terrain else 'base'}",
        ),
        ("radio:", ""),
        (f"  environment: {radio.environment}", "or urban, dense-urban, high-rise"),
        (
            f"  client_budget_db: {radio.client_budget_db:g}",
            "path loss at which a UAV still serves a client",
        ),
        (f"  relay_budget_db: {radio.relay_budget_db:g}", "the same between two UAVs"),
        ("fleet:", ""),
        (
            f"  uavs: {fleet.uavs}",
            f"the longest chain takes {_longest_chain(scenario)}",
        ),
        (f"  # height_m: {scenario.height_m:g}", "left out: the best under the ceiling"),
        (f"  battery_wh: {fleet.battery_wh:g}", "or  endurance_min: 25, the time that it hovers"),
        (f"  # spare_batteries: {fleet.uavs}", "left out: one for each UAV"),
        ("clients:", ""),
    ]
    if wishes.phones:
        lines += [
            ("  source: phones", "their words come home through real relays"),
            ("  # relay: ~/relay", "the base relay's --data. Left out: simulated phones"),
        ]
    if clients:
        lines += [
            (f"  file: {in_yaml(clients['file'])}", f"{mission.clients.count:,} clients"),
            ("  move_probability: 0", "or  speed_mps: 1.2, for people who walk"),
            ("  known: true", "false: the swarm must search for them"),
        ]
    else:
        lines += [
            (
                f"  count: {_FEW_PHONES if wishes.phones else mission.clients.count}",
                "or  file: clients.csv",
            ),
            (
                f"  move_probability: {0 if wishes.phones else mission.clients.move_probability:g}",
                "of a step to the next cell",
            ),
        ]
    lines += [("planner:", ""), (f"  name: {mission.planner.name}", "")]
    return "".join(
        f"{line:<{_COMMENT_COLUMN - 2}}  # {comment}\n" if comment else f"{line}\n"
        for line, comment in lines
    )
