"""The base and the outline of a mission, from its files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.problems import KeyProblem, under_key
from uav_deploy_ros.mission.file.schema import Mission, Outline, Ring, SiteKeys
from uav_deploy_ros.mission.readers.areas import Area, read_area
from uav_deploy_ros.mission.readers.users import NOT_A_CLIENT, Users, read_users
from uav_deploy_ros.mission.site import airspace, derive
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geodesy import MapFrame
from uav_deploy_ros.model.hexgrid import HexGrid
from uav_deploy_ros.model.site import EDGE_CLEARANCE_M

_ROOM_M = (5 * EDGE_CLEARANCE_M, 3 * EDGE_CLEARANCE_M, 1.5 * EDGE_CLEARANCE_M)
"""Open ground around a base that we place: the first of these that the area has."""


def path_of(folder: Path, name: str) -> Path:
    """A file that a mission names. One written on Windows has backslashes."""
    name = name.strip()
    if name.startswith("~/"):
        return Path.home() / name[2:]
    return folder / name.replace("\\", "/")


def place_site(mission: Mission, folder: Path, notes: list[str]) -> tuple[SiteKeys, Users | None]:
    """The site with a base and no file names, and the client file if it had to be read."""
    keys, file = mission.site, mission.clients.file
    area, users = None, None
    unplaced = not (keys.base.states("latitude") or keys.states("area", "rows", "columns"))
    if file is not None and (keys.area == file or unplaced):
        near = keys.base.frame if keys.base.states("latitude") else None
        with under_key("clients.file"):
            users = read_users(path_of(folder, file), near)
            if keys.area == file or not _at_default_site(users, keys.base.frame):
                if users.has_outline:  # One drawing may hold the whole job.
                    area = read_area(users.path, with_points=True)
                    users = replace(
                        users, notes=tuple(n for n in users.notes if NOT_A_CLIENT not in n)
                    )
                else:
                    area = _around(users, mission)
    elif isinstance(keys.area, str):
        with under_key("site.area"):
            area = read_area(path_of(folder, keys.area))
    elif keys.area:
        area = Area(keys.area.include, keys.area.exclude)
    if zones := _zones(keys, folder, notes):
        if keys.grid:
            raise KeyProblem("site.grid", "was laid without site.no_fly. Remove it.")
        area = area or Area(
            [_rectangle(mission)], [], (keys.base.latitude, keys.base.longitude, None)
        )
        area = replace(area, exclude=[*area.exclude, *zones])
    if area is None:
        return keys, users
    corners = sum(map(len, (*area.include, *area.exclude)))
    if len(area.exclude) > limits.SHAPES or corners > limits.CORNERS_FLOWN:
        raise KeyProblem(
            "site.area",
            f"with its zones, is over the limit of {limits.SHAPES:,} zones or "
            f"{limits.CORNERS_FLOWN:,} corners. Keep the zones near the site, and simplify them.",
        )
    notes += area.notes
    if not keys.grid or not isinstance(keys.area, Outline):
        keys = keys.with_keys(area=Outline(include=area.include, exclude=area.exclude), no_fly=None)
    if area.fenced and not keys.states("corridors"):
        keys = keys.with_keys(corridors=False)
    if not keys.base.states("latitude"):
        keys = _with_base(keys, area, notes)
    return keys, users


def _zones(keys: SiteKeys, folder: Path, notes: list[str]) -> list[Ring]:
    rings = []
    for name in [keys.no_fly] if isinstance(keys.no_fly, str) else keys.no_fly or []:
        with under_key("site.no_fly"):
            zones = read_area(path_of(folder, name), all_no_fly=True)
        rings += zones.exclude
        notes += zones.notes
    return rings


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


def _with_base(keys: SiteKeys, area: Area, notes: list[str]) -> SiteKeys:
    latitude, longitude, altitude_m = area.base or (*_middle(area), None)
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


def _middle(area: Area) -> tuple[float, float]:
    """The open ground from which the farthest corner is nearest."""
    frame = MapFrame(*area.include[0][0])
    shape, zones = airspace.flyable(Outline(include=area.include, exclude=area.exclude), frame)
    if shape.is_empty:
        return area.include[0][0]
    centre = shapely.minimum_bounding_circle(shape).centroid
    rooms = (room for room_m in _ROOM_M if not (room := shape.buffer(-room_m)).is_empty)
    # An area too thin to launch from is flown to from beside it.
    beside = shapely.union_all([shape, *zones]).convex_hull.buffer(_ROOM_M[0]).exterior
    nearest = shapely.get_coordinates(shapely.shortest_line(centre, next(rooms, beside)))[1]
    latitude, longitude = frame.unproject(nearest)[0].round(6).tolist()
    return latitude, longitude
