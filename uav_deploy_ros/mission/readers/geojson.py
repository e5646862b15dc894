"""GeoJSON, with the `crs` member that GIS programs still write for projected layers."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.mission.readers.features import (
    Corner,
    Feature,
    FeatureKind,
    Layer,
    json_list,
    json_pair,
    marks_no_fly,
    properties_mark_no_fly,
)
from uav_deploy_ros.model.errors import InputError

_KINDS: dict[str, FeatureKind] = {"point": "point", "linestring": "line", "polygon": "polygon"}


def read_geojson(content: Any, path: Path) -> Layer:
    """Every geometry of a collection, a feature, a bare geometry or a list of those."""
    layer = Layer(path, "feature")
    items = content if isinstance(content, list) else [content]
    if isinstance(content, dict):
        content = _lowered(content)
        layer.crs = _crs(content.get("crs"), path)
        if "features" in content:
            items = json_list(content["features"], "features", str(path))
    bare = []
    for number, item in enumerate(items, 1):
        place = f"{path}, feature {number}"
        feature = _lowered(_object(item, place))
        geometry = feature.get("geometry", feature)
        given = feature.get("properties")
        properties = {
            key: str(value)
            for key, value in (given.items() if isinstance(given, dict) else ())
            if value is not None
        }
        labels = _lowered(properties)
        name = labels.get("name") or labels.get("title") or labels.get("label") or ""
        shapes = [] if geometry is None else list(_shapes(geometry, place))
        if not shapes:
            bare.append(number)
        no_fly = marks_no_fly([name, str(feature.get("id", ""))])
        no_fly = no_fly or properties_mark_no_fly(properties)
        for kind, rings in shapes:
            layer.add(Feature(kind, rings, number, name, properties, no_fly))
    if bare:
        layer.notes.append(
            f"{path}, feature {bare[0]}: has no geometry and is passed over ({len(bare)} in all)."
        )
    return layer


def _lowered(members: dict[str, Any]) -> dict[str, Any]:
    return {key.strip().lower(): value for key, value in members.items()}


def _object(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{place}: {quoted(value)} is not GeoJSON. Export the file as GeoJSON.")
    return value


def _crs(member: Any, path: Path) -> str | None:
    if member is None:
        return None
    name = member
    if isinstance(member, dict) and isinstance(properties := member.get("properties"), dict):
        name = properties.get("name") or f"EPSG:{properties.get('code', '')}"
    if re.search(r"CRS:?84", str(name), re.IGNORECASE):
        return None
    if code := re.search(r"EPSG.{0,12}[:/](\d{4,6})\s*$", str(name), re.IGNORECASE):
        return None if code[1] == "4326" else f"EPSG:{code[1]}"
    raise InputError(
        f"{path}: the crs {quoted(name)} has no EPSG code. Export the layer in WGS 84 (EPSG:4326)."
    )


def _shapes(geometry: Any, place: str) -> Iterator[tuple[FeatureKind, list[list[Corner]]]]:
    members = _lowered(_object(geometry, place))
    word = str(members.get("type")).strip().lower()
    if word == "geometrycollection":
        for part in json_list(members.get("geometries"), "geometries", place):
            yield from _shapes(part, place)
        return
    kind = _KINDS.get(word.removeprefix("multi"))
    if kind is None:
        raise InputError(
            f"{place}: the type {quoted(members.get('type'))} is not a GeoJSON geometry. "
            "Export the file as GeoJSON."
        )
    coordinates = json_list(members.get("coordinates"), "coordinates", place)
    for part in coordinates if word.startswith("multi") else filter(None, [coordinates]):
        rings = {"point": [[part]], "line": [part], "polygon": part}[kind]
        corners = [
            [json_pair(corner, place) for corner in json_list(ring, "a ring", place)]
            for ring in json_list(rings, "a polygon", place)
        ]
        if not corners or not all(corners):
            raise InputError(f"{place}: a ring has no corners. Correct it, or remove the shape.")
        yield kind, corners
