"""A zone that is sent to a flight, from a file or as GeoJSON. Every shape in it counts."""

from pathlib import Path
from typing import Any, NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.importers.formats.geojson import read_geojson
from uav_deploy_ros.importers.shapes.areas import Area, read_zones, zones_in
from uav_deploy_ros.importers.shapes.vicinity import NEAR_M, Vicinity
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.site import Site

_DETAIL_M = 0.5
_PLAIN_CORNERS = 100


class SentZone(NamedTuple):
    shape_m: BaseGeometry
    notes: tuple[str, ...]


def zone_in_file(path: Path, site: Site) -> SentZone:
    return _on_site(read_zones(path, _vicinity(site)), site, str(path))


def zone_in_geojson(content: Any, site: Site) -> SentZone:
    layer = read_geojson(content, Path("the zone"))
    return _on_site(zones_in(layer, _vicinity(site)), site, "the zone")


def _vicinity(site: Site) -> Vicinity:
    return Vicinity.around(site.frame.unproject(shapely.get_coordinates(site.area)), NEAR_M)


def _on_site(found: Area, site: Site, source: str) -> SentZone:
    shape_m = airspace.merged(found.exclude, site.frame)
    if not shape_m.intersects(site.area):
        raise InputError(
            f"{source}: no shape of it touches the flying area, around latitude "
            f"{site.frame.latitude:g}, longitude {site.frame.longitude:g}. GeoJSON has the "
            "longitude first."
        )
    if shapely.get_num_coordinates(shape_m) > _PLAIN_CORNERS:
        shape_m = shape_m.buffer(_DETAIL_M, join_style="mitre").simplify(_DETAIL_M)
    if (corners := shapely.get_num_coordinates(shape_m)) > limits.CORNERS_ADDED:
        raise InputError(
            f"{source}: has {corners:,} corners, and a flight takes {limits.CORNERS_ADDED:,}. "
            "Draw a simpler shape around it."
        )
    return SentZone(shape_m, found.notes)
