"""The base and the outline of a mission, from its files."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.importers.account import NO_KEYS, Account
from uav_deploy_ros.importers.shapes.areas import Area, read_area, read_zones
from uav_deploy_ros.importers.shapes.vicinity import NEAR_M, Vicinity
from uav_deploy_ros.importers.shapes.zones import Zone
from uav_deploy_ros.importers.users import Users, read_users
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.problems import KeyProblem, under_key
from uav_deploy_ros.mission.file.schema import FileKeys, Mission, Outline, Ring, SiteKeys
from uav_deploy_ros.mission.scenario import resolve
from uav_deploy_ros.mission.site import airspace, derive
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.geo.site import EDGE_CLEARANCE_M

_ROOM_M = (5 * EDGE_CLEARANCE_M, 3 * EDGE_CLEARANCE_M, 1.5 * EDGE_CLEARANCE_M)
"""Open ground around a base that we place: the first of these that the area has."""
_NEAR_CELLS = 10
"""Corridors may swing several cells wide of the outline, so zones count this far from it."""


def path_of(folder: Path, name: str) -> Path:
    """A file that a mission names. One written on Windows has backslashes."""
    name = name.strip()
    if name.startswith("~/"):
        return Path(os.path.expanduser(name))  # noqa: PTH111 (Path's raises with no home)
    if re.match(r"[A-Za-z]:[\\/]", name):
        raise InputError(
            f"{name}: there is no such file, since this is a Windows path. Copy the file beside "
            "the mission, and give its name alone."
        )
    return folder / name.replace("\\", "/")


def keys_for(mission: Mission, name: str) -> FileKeys:
    """How the mission wants a file read. It may leave out the file's folder."""
    return mission.files.get(name) or mission.files.get(bare_name(name), NO_KEYS)


def bare_name(name: str) -> str:
    return PureWindowsPath(name.strip()).name


def place_site(
    mission: Mission, folder: Path, notes: list[str], account: Account | None = None
) -> tuple[SiteKeys, Users | None]:
    """The site with a base, no file names and no terrain yet, and the client file."""
    has_terrain = mission.site.terrain is not None
    mission = mission.with_keys(site=mission.site.with_keys(terrain=None))
    keys, file = mission.site, mission.clients.file
    area, users = None, None
    unplaced = not (keys.base.states("latitude") or keys.states("area", "rows", "columns"))
    near = keys.base.frame if keys.base.states("latitude") else None
    margin_m = max(NEAR_M, _NEAR_CELLS * derive.spacing_m(mission))
    if file is not None and (keys.area == file or unplaced):
        how = keys_for(mission, file)
        with under_key("clients.file"):
            users = read_users(path_of(folder, file), near, how)
            if keys.area == file or not _at_default_site(users, keys.base.frame):
                if users.has_outline:  # One drawing may hold the whole job.
                    area = read_area(users.path, how, near, margin_m, with_points=True)
                    users = replace(users, drawn=(), has_zones=False)
                else:
                    area = _around(users, mission)
    elif isinstance(keys.area, str):
        with under_key("site.area"):
            area = read_area(
                path_of(folder, keys.area), keys_for(mission, keys.area), near, margin_m
            )
    elif keys.area:
        written = [Zone([ring], "site.area.exclude", "") for ring in keys.area.exclude]
        area = Area(keys.area.include, written)
    sources = [("site.no_fly", name) for name in zone_files(keys)]
    if file is not None:
        with under_key("clients.file"):
            site = near or (MapFrame(*area.include[0][0]) if area else keys.base.frame)
            users = users or read_users(path_of(folder, file), site, keys_for(mission, file))
        if users.has_zones:
            sources.append(("clients.file", file))
    for key, name in sources:
        if keys.grid:
            raise KeyProblem("site.grid", f"was laid without the zones of {key}. Remove it.")
        area = area or Area(
            [_rectangle(mission)], [], (keys.base.latitude, keys.base.longitude, None)
        )
        with under_key(key):
            path, how = path_of(folder, name), keys_for(mission, name)
            more = read_zones(path, area.vicinity(near, margin_m), how, key == "clients.file")
        area = replace(
            area,
            zones=area.zones + more.zones,
            notes=area.notes + more.notes,
            uses=area.uses + more.uses,
        )
    if area is None:
        return keys, users
    corners = sum(map(len, (*area.include, *area.exclude)))
    if len(area.exclude) > limits.SHAPES or corners > limits.CORNERS_FLOWN:
        raise KeyProblem(
            "site.area",
            f"with its zones, is over the limit of {limits.SHAPES:,} zones or "
            f"{limits.CORNERS_FLOWN:,} corners. Simplify the zones, or fly a smaller area.",
        )
    _refuse_barred(area, near)
    if has_terrain and area.base:  # The model knows the ground better than a ground station did.
        area = replace(area, base=(*area.base[:2], None))
    notes += area.notes
    if account:
        account.shapes += area.uses
    if not keys.grid or not isinstance(keys.area, Outline):
        keys = keys.with_keys(area=Outline(include=area.include, exclude=area.exclude), no_fly=None)
    if area.fenced and not keys.states("corridors"):
        keys = keys.with_keys(corridors=False)
    if not keys.base.states("latitude"):
        keys = _with_base(mission.with_keys(site=keys), area, notes)
    return keys, users


def _refuse_barred(area: Area, base: MapFrame | None) -> None:
    """Name the zone that takes the base or the whole area, so that a crew can settle it."""
    if not area.zones:
        return
    given = base or (area.base and MapFrame(*area.base[:2]))
    frame = given or MapFrame(*area.include[0][0])
    drawn = airspace.merged(area.include, frame)
    shapes = {airspace.merged(zone.rings, frame): zone for zone in area.zones}
    if drawn.difference(shapely.union_all(list(shapes))).is_empty:
        key, what = "site.area", "lies wholly within no-fly zones, most of it in"
        barring = [max(shapes, key=lambda shape: shape.intersection(drawn).area)]
    else:
        key, what = "site.base", "is in a no-fly zone or a hole of the area:"
        barring = [
            each for each in shapes if given and each.buffer(-0.5).contains(shapely.Point(0, 0))
        ]
    for zone in map(shapes.__getitem__, barring):
        raise KeyProblem(
            key,
            f"{what} {zone.place}. Move the site, unless that zone does not bind you, as one that "
            f"begins above every height flown. {zone.advice}".strip(),
        )


def refuse_open_zones(
    users: Users, keys: FileKeys, frame: MapFrame, room: BaseGeometry | None
) -> None:
    """For a file that is read for its places alone. `room` is where UAVs may be, if bounded."""
    if not users.has_zones or users.degrees is None:
        return
    marked = read_zones(users.path, Vicinity.around(users.degrees, NEAR_M), keys, only_marked=True)
    for zone in marked.zones:
        if room is None or room.intersects(airspace.merged(zone.rings, frame)):
            raise InputError(
                f"{zone.place}: this zone would not be avoided. Name its file in a mission's "
                f"site.area, or put the zone in a file of site.no_fly. {zone.advice}"
            )


def zone_files(keys: SiteKeys) -> list[str]:
    return [keys.no_fly] if isinstance(keys.no_fly, str) else keys.no_fly or []


def _rectangle(mission: Mission) -> Ring:
    keys, spacing_m = mission.site, derive.spacing_m(mission)
    derive.limit_cells("site.rows", keys.rows * keys.columns)
    centres_m = HexGrid.rectangle(keys.rows, keys.columns).centres * spacing_m
    return airspace.as_ring(airspace.box_around(centres_m, spacing_m).boundary, keys.base.frame)


def _at_default_site(users: Users, frame: MapFrame) -> bool:
    return users.degrees is None or np.hypot(*users.points_m(frame).T).min() < limits.RANGE_M / 100


def _around(users: Users, mission: Mission) -> Area:
    """The hull of the clients and the base, wide enough that every client is in a cell."""
    base = mission.site.base
    frame, origin = base.frame, [(0.0, 0.0)]
    if users.degrees is not None and not base.states("latitude"):
        middle = np.argsort(users.degrees[:, 0])[len(users) // 2]
        frame, origin = MapFrame(*users.degrees[middle].tolist()), []
    points_m = users.points_m(frame)
    distances_m = np.hypot(*points_m.T)
    if distances_m.max() > limits.RANGE_M / 2:
        raise InputError(
            f"{users.locate(int(distances_m.argmax()))}: this place is "
            f"{distances_m.max() / 1000:,.0f} km from the {'base' if origin else 'others'}. "
            "Check its signs, and whether latitude and longitude are swapped."
        )
    margin_m = 0.6 * derive.spacing_m(mission) + EDGE_CLEARANCE_M
    hull = shapely.multipoints(np.concatenate([points_m, np.reshape(origin, (-1, 2))])).convex_hull
    rim = hull.buffer(1.1 * margin_m, quad_segs=2).simplify(0.05 * margin_m).exterior
    stated = (base.latitude, base.longitude, None) if origin else None
    return Area([airspace.as_ring(rim, frame)], [], stated)


def _with_base(mission: Mission, area: Area, notes: list[str]) -> SiteKeys:
    keys = mission.site
    latitude, longitude, altitude_m = area.base or (*_open_ground(mission, area), None)
    base = keys.base.with_keys(latitude=round(latitude, 7), longitude=round(longitude, 7))
    if not base.states("altitude_amsl_m") and base.frame != keys.base.frame:
        base = base.model_validate(
            {"latitude": base.latitude, "longitude": base.longitude}
            | ({} if altitude_m is None else {"altitude_amsl_m": round(altitude_m, 1)})
        )
    if area.base is None:
        notes.append(
            f"site.base: is left out, and is put at latitude {base.latitude}, longitude "
            f"{base.longitude}. Before a real flight, give the place where it will stand."
        )
    return keys.with_keys(base=base)


def _open_ground(mission: Mission, area: Area) -> tuple[float, float]:
    """The first place from which the fleet can launch. With none, laying out will say why."""
    places = list(_middles(area))
    for latitude, longitude, roomy in places:
        base = mission.site.base.with_keys(latitude=latitude, longitude=longitude)
        if roomy or _launches(mission.with_keys(site=mission.site.with_keys(base=base))):
            return latitude, longitude
    if places and not mission.site.corridors:
        raise KeyProblem(
            "site.area",
            f"is too narrow for the fleet to keep {EDGE_CLEARANCE_M:g} m inside it. Widen it, or "
            "let UAVs serve it from beside it with site.corridors: true.",
        )
    return places[0][:2] if places else area.include[0][0]


def _launches(mission: Mission) -> bool:
    try:
        scenario = resolve(mission)
    except KeyProblem as problem:
        if problem.key not in (("site", "base"), ("site", "area")):
            raise
        return False
    return len(scenario.pads_m) >= mission.fleet.uavs


def _middles(area: Area) -> Iterator[tuple[float, float, bool]]:
    """Open ground from which the farthest corner is nearest, and whether it has ample room."""
    frame = MapFrame(*area.include[0][0])
    shape, zones = airspace.flyable(Outline(include=area.include, exclude=area.exclude), frame)
    if shape.is_empty:
        return
    centre = shapely.minimum_bounding_circle(shape).centroid
    rooms = [(room, m == _ROOM_M[0]) for m in _ROOM_M if not (room := shape.buffer(-m)).is_empty]
    # An area too thin to launch from is flown to from beside it.
    blocked = shapely.union_all(zones).buffer(_ROOM_M[0] - 1)
    beside = shape.convex_hull.buffer(_ROOM_M[0]).exterior.difference(blocked)
    for room, roomy in [*rooms[:1], (beside, False)]:
        if not room.is_empty:
            nearest = shapely.get_coordinates(shapely.shortest_line(centre, room))[1]
            latitude, longitude = frame.unproject(nearest)[0].round(6).tolist()
            yield latitude, longitude, roomy
