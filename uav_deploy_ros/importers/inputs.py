"""Folding the files that a mission names into the mission itself."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.importers import grounding
from uav_deploy_ros.importers.account import Account
from uav_deploy_ros.importers.relay_room import with_room_for_relays
from uav_deploy_ros.importers.siting import (
    bare_name,
    keys_for,
    path_of,
    place_site,
    refuse_open_zones,
    zone_files,
)
from uav_deploy_ros.importers.tracks import Tracks, read_tracks
from uav_deploy_ros.importers.users import Users, read_users
from uav_deploy_ros.mission.fence import with_zones_that_fit
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.problems import KeyProblem, under_key
from uav_deploy_ros.mission.file.schema import ClientKeys, Mission, Outline, PlaceKeys
from uav_deploy_ros.mission.file.text import Guess, guesses_among, one_line
from uav_deploy_ros.mission.scenario import Scenario, resolve
from uav_deploy_ros.mission.site import airspace, derive
from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.site import Site

_LINES_NAMED = 8
_MADE_ON_A_GUESS = "guesses: make this mission or its plan again, as it rests on this:"


def resolve_files(mission: Mission, folder: Path, account: Account | None = None) -> Scenario:
    """Resolve a mission whose paths are relative to `folder`. `account` gains what was read."""
    notes, account = _idle_keys(mission), account or Account()
    site_keys, users = place_site(mission, folder, notes, account)
    listed = users and not users.has_outline and mission.site.area == mission.clients.file
    if listed and isinstance(site_keys.area, Outline) and grounding.terrain_files(mission.site):
        hilly = mission.with_keys(site=site_keys.with_keys(terrain=mission.site.terrain))
        site_keys = site_keys.with_keys(area=with_room_for_relays(hilly, site_keys.area, folder))
    site_keys, widened = with_zones_that_fit(site_keys, notes)
    scenario = resolve(mission.with_keys(site=site_keys))
    if mission.site.terrain is not None:
        mission = mission.with_keys(site=site_keys.with_keys(terrain=mission.site.terrain))
        site_keys = grounding.ground_site(mission, scenario.site.area, folder, notes)
        scenario = resolve(mission.with_keys(site=site_keys))
        assert scenario.relief is not None
        # The ground may have changed the spacing, and with it the area.
        grounding.refuse_unknown_ground(scenario.relief, scenario.site.area, scenario.site.frame)
    mission, site = scenario.mission, scenario.site
    clients, planner = mission.clients, mission.planner
    if users is not None:
        with under_key("clients.file"):
            account.tables.append(users.use)
            scenario = replace(scenario, clients_m=users.points_m(site.frame))
            cells = _locate(users, site, widened, notes)
            clients = _with_users(clients, users, cells, scenario, notes)
    elif isinstance(clients.tracks, str):
        with under_key("clients.tracks"):
            path, keys = path_of(folder, clients.tracks), keys_for(mission, clients.tracks)
            tracks = read_tracks(path, site.frame, clients.track_slot_s, keys)
            account.tables.append(tracks.use)
            clients = _with_tracks(clients, tracks, path, site, notes)
    elif clients.left_out:
        notes.append(f"clients.left_out: {clients.left_out:,} clients of the file are in no cell.")
    if isinstance(planner.prior, str):
        with under_key("planner.prior"):
            path, keys = path_of(folder, planner.prior), keys_for(mission, planner.prior)
            expected = read_users(path, site.frame, keys, expected=True)
            refuse_open_zones(expected, keys, site.frame, site.area.buffer(-1))
            account.tables.append(expected.use)
            cells = _locate(expected, site, widened, notes)
        planner = planner.with_keys(prior=_by_cell(cells, expected))
    guesses = list(dict.fromkeys([*mission.guesses, *guesses_among(notes)]))
    notes += [Guess(f"{_MADE_ON_A_GUESS} {each}") for each in mission.guesses]
    mission = mission.with_keys(clients=clients, planner=planner, files={}, guesses=guesses)
    return replace(scenario, mission=mission, warnings=tuple(dict.fromkeys(notes)))


def _idle_keys(mission: Mission) -> list[str]:
    clients = mission.clients
    given = (mission.site.area, clients.file, clients.tracks, mission.planner.prior)
    names = [name for name in (*given, *zone_files(mission.site)) if isinstance(name, str)]
    names += grounding.terrain_files(mission.site)
    idle = [name for name in mission.files if name not in (*names, *map(bare_name, names))]
    for name in idle:
        if "avoid" in mission.files[name].shapes.values():
            raise KeyProblem("files", f"no key names {name}, so its zones would be flown through.")
    return [f"files: no key names the file {n}, so what is said of it is not used." for n in idle]


def _with_users(
    keys: ClientKeys, users: Users, cells: Ints, scenario: Scenario, notes: list[str]
) -> ClientKeys:
    site, points_m = scenario.site, users.points_m(scenario.site.frame)
    radius_m = derive.ground_radius_m(scenario.mission, scenario.height_m, scenario.height_m)
    gaps_m = np.where(cells >= 0, np.hypot(*(points_m - site.centres_m[cells]).T), 0)
    faint = (gaps_m > radius_m) & (users.counts > 0)
    # Where whole cells are too wide for the radio, another warning says so.
    if faint.any() and radius_m >= site.spacing_m / np.sqrt(3) - 0.5:
        notes.append(
            f"{_some(users, faint)} near an edge, up to {gaps_m[faint].max():.0f} m from the "
            f"nearest cell, and the radio model reaches {radius_m:.0f} m. Simulation serves them; "
            "a real UAV may not hear them. Widen the area there, or use smaller cells."
        )
    by_cell = {cell: int(count) for cell, count in _by_cell(cells, users).items()}
    return keys.with_keys(
        file=None,
        cells=by_cell,
        places=_named_places(users, cells, site, notes),
        count=sum(by_cell.values()),
        left_out=int(users.counts[cells < 0].sum()),
        move_probability=keys.move_probability if keys.states("move_probability") else 0.0,
    )


def _named_places(users: Users, cells: Ints, site: Site, notes: list[str]) -> list[PlaceKeys]:
    if not any(map(str.strip, users.names)):
        return []
    if len(users) > limits.NAMED_PLACES:
        notes.append(
            f"{users.path}: has over {limits.NAMED_PLACES:,} rows, so the ground page and the "
            "hand-over list its people by cell, and not by name."
        )
        return []
    degrees = site.frame.unproject(users.points_m(site.frame)).round(7).tolist()
    rows = zip(users.names, degrees, users.counts.tolist(), cells.tolist(), strict=True)
    return [
        PlaceKeys(
            name=one_line(name)[: limits.PLACE_NAME_LETTERS],
            latitude=latitude,
            longitude=longitude,
            people=int(people),
            cell=cell if cell >= 0 else None,
        )
        for name, (latitude, longitude), people, cell in rows
    ]


def _by_cell(cells: Ints, users: Users) -> dict[int, float]:
    totals = np.bincount(cells[cells >= 0], users.counts[cells >= 0]).round(9)
    return {cell: count for cell, count in enumerate(totals.tolist()) if count}


def _locate(users: Users, site: Site, widened: BaseGeometry, notes: list[str]) -> Ints:
    """Each entry's cell. One outside the area, or with no cell near, gets -1 and a note.

    People on the ground that was `widened` into zones are still served, from beside it.
    """
    notes += [*users.drawn, *users.notes]
    points_m, counted = users.points_m(site.frame), users.counts > 0
    inside = airspace.inside(site, points_m) | shapely.intersects_xy(widened, *points_m.T)
    cells = np.full(len(users), -1, dtype=np.int64)
    cells[inside] = site.cells_at(points_m[inside])
    if counted.any() and not inside[counted].any():
        raise InputError(_all_outside(users, points_m, site))
    zoned = shapely.intersects_xy(shapely.union_all(site.no_fly), *points_m.T) & ~inside
    for left, where, fix in (
        (~inside & ~zoned, "outside the area", "Widen the area, or correct the places."),
        (zoned, "in a no-fly zone or a hole", "Only a place in the area can be served."),
        (inside & (cells < 0), "in the area but near no cell", "Smaller cells may reach them."),
    ):
        if (left & counted).any():
            notes.append(f"{_some(users, left & counted)} {where}, and left out. {fix}")
    if counted.any() and (cells[counted] < 0).all():
        raise InputError(notes[-1])
    return cells


def _some(users: Users, chosen: Bools) -> str:
    lines = users.lines[chosen]
    named = ", ".join(map(str, lines[:_LINES_NAMED])) + (
        ", ..." if len(lines) > _LINES_NAMED else ""
    )
    count = users.counts[chosen].sum()
    return (
        f"{users.path}, {users.unit}{'s' if len(lines) > 1 else ''} {named}: "
        f"{count:,.7g} of {users.counts.sum():,.7g} clients {'is' if count == 1 else 'are'}"
    )


def _all_outside(users: Users, points_m: Floats, site: Site) -> str:
    distances_m = np.hypot(*points_m.T)
    nearest_m = distances_m.min()
    how_far = f"{nearest_m:.0f} m" if nearest_m < 5000 else f"{nearest_m / 1000:,.0f} km"
    fix = "Correct site.base, or set site.area to this file for an outline around the clients."
    if nearest_m > 100_000:
        fix = (
            "x_m and y_m are metres from the base, and these look projected."
            if users.degrees is None
            else "Check the signs, and whether latitude and longitude are swapped in either."
        ) + f" {fix}"
    return (
        f"{users.path}: every client is outside the area. The nearest, on {users.unit} "
        f"{users.lines[distances_m.argmin()]}, is {how_far} from the base at latitude "
        f"{site.frame.latitude:g}, longitude {site.frame.longitude:g}. {fix}"
    )


def _with_tracks(
    keys: ClientKeys, tracks: Tracks, path: Path, site: Site, notes: list[str]
) -> ClientKeys:
    """A client that leaves the area waits in its last cell until it is back."""
    notes += tracks.notes
    points_m = np.concatenate(tracks.points_m)
    everyone = np.where(airspace.inside(site, points_m), site.cells_at(points_m), -1)
    kept, strays = [], 0
    for cells in np.split(everyone, np.cumsum([len(each) for each in tracks.points_m])[:-1]):
        known = np.flatnonzero(cells >= 0)
        if len(known):
            strays += len(known) < len(cells)
            latest = np.maximum.accumulate(np.where(cells >= 0, np.arange(len(cells)), known[0]))
            kept.append(cells[latest].tolist())
    left_out = len(tracks.points_m) - len(kept)
    if not kept:
        raise KeyProblem("clients.tracks", f"no track of {path} enters the area. Check site.base.")
    if left_out:
        notes.append(f"{path}: {left_out:,} tracks never enter the area, and are left out.")
    if strays:
        notes.append(f"{path}: {strays:,} tracks leave the area, and wait in a cell at its edge.")
    return keys.with_keys(tracks=kept, count=len(kept), left_out=left_out)
