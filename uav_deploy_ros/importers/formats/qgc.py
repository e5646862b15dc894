"""QGroundControl's `.plan`: its fence, else its survey polygons. No other item is judged."""

from pathlib import Path
from typing import Any

from uav_deploy_ros.importers.shapes.features import (
    Corner,
    Feature,
    Layer,
    circle,
    json_list,
    json_pair,
)
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError


def read_qgc(content: dict[str, Any], path: Path) -> Layer:
    """The outlines and the planned home of a plan."""
    layer = Layer(path, "shape")
    _read_fence(_block(content.get("geoFence")), layer)
    layer.fenced = any(not feature.no_fly for feature in layer.features)
    mission = _block(content.get("mission"))
    items = json_list(mission.get("items") or [], "mission.items", str(path))
    for number, item in enumerate(map(_block, items), 1):
        if "polygon" not in item and "polyline" not in item:
            continue
        place, word = f"{path}, mission item {number}", quoted(item.get("complexItemType"))
        if layer.fenced:
            layer.notes.append(f"{place}: the fence is the area, so this {word} is not used.")
        elif str(item.get("complexItemType")).lower() == "survey":
            _add(layer, _ring(item.get("polygon"), place), "survey", no_fly=False)
        else:
            layer.notes.append(f"{place}: this {word} is not a survey, and is not used.")
    home = mission.get("plannedHomePosition")
    if isinstance(home, list) and any(home[:2]):
        latitude, longitude = _position(home, f"{path}, plannedHomePosition")
        altitude = home[2] if len(home) > 2 else None
        # With no network, QGroundControl cannot look the ground up, and writes 0.
        known = isinstance(altitude, int | float) and altitude and -500 <= altitude <= 9000
        layer.home = latitude, longitude, altitude if known else None
    return layer


def _block(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _read_fence(fence: dict[str, Any], layer: Layer) -> None:
    where = f"{layer.path}, geoFence"
    if fence.get("polygon"):
        _add(layer, _ring(fence["polygon"], where), "fence", no_fly=False)
    for member in ("polygons", "circles"):
        for number, item in enumerate(json_list(fence.get(member) or [], member, where), 1):
            place, shape = f"{where}.{member}, item {number}", _block(item)
            inclusion = shape.get("inclusion", True)
            if inclusion not in (True, False):
                raise InputError(f"{place}: inclusion is {quoted(inclusion)}. Use true or false.")
            if member == "polygons":
                ring = _ring(shape.get("polygon"), place)
            else:
                ring = _circle(_block(shape.get("circle")), not inclusion, place)
            _add(layer, ring, "fence", no_fly=not inclusion)


def _add(layer: Layer, ring: list[Corner], name: str, no_fly: bool) -> None:
    if len(layer.features) >= limits.SHAPES:
        raise InputError(f"{layer.path}: over the limit of {limits.SHAPES:,} shapes. Use fewer.")
    layer.add(Feature("polygon", [ring], len(layer.features) + 1, name, no_fly=no_fly))


def _ring(corners: Any, place: str) -> list[Corner]:
    pairs = [json_pair(corner, place) for corner in json_list(corners, "the polygon", place)]
    if not pairs:
        raise InputError(f"{place}: the polygon has no corners. Draw it, or remove it.")
    return [(longitude, latitude) for latitude, longitude in pairs]


def _position(value: Any, place: str) -> tuple[float, float]:
    latitude, longitude = json_pair(value, place)
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise InputError(f"{place}: {quoted(value)} is not a latitude and longitude. Correct it.")
    return latitude, longitude


def _circle(shape: dict[str, Any], no_fly: bool, place: str) -> list[Corner]:
    latitude, longitude = _position(shape.get("center"), place)
    radius_m = shape.get("radius")
    if not isinstance(radius_m, int | float) or not 0 < radius_m <= limits.RANGE_M:
        raise InputError(f"{place}: the radius is {quoted(radius_m)}. Give it in metres.")
    return circle((longitude, latitude), radius_m, no_fly)
