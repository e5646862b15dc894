"""GeoJSON, with the members that GIS programs, CalTopo and official zone files add.

ED-318 zones are GeoJSON with circles. ED-269 has a list of volumes in place of each geometry.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from uav_deploy_ros.importers.formats.balloon import read_balloon
from uav_deploy_ros.importers.numbers import as_text
from uav_deploy_ros.importers.shapes.features import (
    Corner,
    Feature,
    FeatureKind,
    Layer,
    json_list,
    json_pair,
)
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError

_KINDS: dict[str, FeatureKind] = {"point": "point", "linestring": "line", "polygon": "polygon"}
_LISTS = ("features", "uaszonelist", "uaszones")
_Shape = tuple[FeatureKind, list[list[Corner]], dict[str, str], tuple[str, ...]]
"""With the properties that its geometry adds, and the times of its corners."""


def read_geojson(content: Any, path: Path) -> Layer:
    """Every geometry of a collection, a feature, a bare geometry or a list of those."""
    layer, outer = Layer(path, "feature"), list[str]()
    items = content if isinstance(content, list) else [content]
    if isinstance(content, dict):
        content = _lowered(content)
        layer.crs = _crs(content.get("crs"), path)
        if key := next(filter(content.__contains__, _LISTS), None):
            items = json_list(content[key], "features", str(path))
            outer += filter(None, [_text(content.get("name"))])
    folders = _folders(items)
    for number, item in enumerate(items, 1):
        place = f"{path}, feature {number}"
        feature = _lowered(_object(item, place))
        geometry, given = feature.get("geometry", feature), feature.get("properties")
        if isinstance(geometry, list):
            given = {key: value for key, value in feature.items() if key != "geometry"}
        given = given if isinstance(given, dict) else {}
        properties = _flat(given)
        labels = _lowered(properties)
        if "id" in feature and "id" not in labels:
            properties["id"] = _text(feature["id"])
        name = next(filter(None, map(labels.get, ("name", "title", "label", "identifier"))), "")
        description, stated = read_balloon(labels.get("description", ""))
        properties = stated | properties if stated else properties
        held = (*outer, *filter(None, [folders.get(labels.get("folderid", ""))]))
        shapes = [] if geometry is None else list(_shapes(geometry, place))
        if not shapes and _text(feature.get("id")) not in folders:
            layer.pass_over(number, name, "has no geometry", held)
        listed = _listed_times(given)
        if len(listed) != sum(len(rings[0]) for _, rings, _, _ in shapes):
            listed = []
        start = 0
        for part, (kind, rings, added, times) in enumerate(shapes):
            times = times or tuple(listed[start : start + len(rings[0])])
            start += len(rings[0])
            facts = properties | added if added else properties
            layer.add(
                Feature(kind, rings, number, name, facts, None, times, held, description, part)
            )
    return layer


def _text(value: Any) -> str:
    """ED-318 gives a text in several languages."""
    if isinstance(value, list) and value and isinstance(value[0], dict) and "text" in value[0]:
        value = value[0]["text"]
    return as_text(value)


def _flat(members: dict[str, Any]) -> dict[str, str]:
    """With the members of a nested object, such as OpenStreetMap's tags, as `outer.inner`."""
    flat: dict[str, str] = {}
    for key, value in members.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": text for inner, text in _flat(value).items()}
        elif value is not None:
            flat[key] = _text(value)
    return flat


def _folders(items: list[Any]) -> dict[str, str]:
    """CalTopo's folders are features with no geometry, which others name by their id."""
    return {
        _text(item["id"]): _text(given.get("title") or given.get("name"))
        for item in items
        if isinstance(item, dict) and "id" in item and not item.get("geometry")
        if isinstance(given := item.get("properties"), dict)
        if str(given.get("class")).lower() == "folder"
    }


def _listed_times(properties: dict[str, Any]) -> list[str]:
    """Converters from GPX put the times of all corners into one property."""
    nested = properties.get("coordinateProperties")
    members = nested if isinstance(nested, dict) else properties
    for key in ("coordTimes", "times", "timestamps", "time"):
        if isinstance(times := members.get(key), list):
            return [
                as_text(t) for each in times for t in (each if isinstance(each, list) else [each])
            ]
    return []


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


def _volumes(volumes: list[Any], place: str) -> Iterator[_Shape]:
    for volume in (_lowered(_object(each, place)) for each in volumes):
        if "horizontalprojection" not in volume:
            raise InputError(
                f"{place}: {quoted(volume)} is neither GeoJSON nor ED-269. Export it again."
            )
        for kind, rings, added, _ in _shapes(volume["horizontalprojection"], place):
            unit = {"uomDimensions": _text(volume.get("uomdimensions"))} if added else {}
            yield kind, rings, added | unit, ()


def _shapes(geometry: Any, place: str) -> Iterator[_Shape]:
    if isinstance(geometry, list):
        yield from _volumes(geometry, place)
        return
    members = _lowered(_object(geometry, place))
    word = str(members.get("type")).strip().lower()
    if word == "geometrycollection":
        for part in json_list(members.get("geometries"), "geometries", place):
            yield from _shapes(part, place)
        return
    extent = members.get("extent")
    radius = (extent if isinstance(extent, dict) else members).get("radius")
    added = {} if radius is None else {"radius": _text(radius)}
    if added and isinstance(extent, dict):  # ED-318 has it in metres.
        added = {"radius_m": added["radius"]}
    if word == "circle":
        word, members = "point", {"coordinates": members.get("center", members.get("coordinates"))}
    kind = _KINDS.get(word.removeprefix("multi"))
    if kind is None:
        raise InputError(
            f"{place}: the type {quoted(members.get('type'))} is not a GeoJSON geometry. "
            "Export the file as GeoJSON."
        )
    coordinates = json_list(members.get("coordinates"), "coordinates", place)
    for part in coordinates if word.startswith("multi") else filter(None, [coordinates]):
        rings: Any = {"point": [[part]], "line": [part], "polygon": part}[kind]
        corners = [
            [json_pair(corner, place) for corner in json_list(ring, "a ring", place)]
            for ring in json_list(rings, "a polygon", place)
        ]
        if not corners or not all(corners):
            raise InputError(f"{place}: a ring has no corners. Correct it, or remove the shape.")
        # A fourth number after the altitude is the time, as CalTopo and others write it.
        timed = kind != "polygon" and all(len(c) > 3 and c[3] for c in rings[0])
        yield kind, corners, added, tuple(as_text(c[3]) for c in rings[0]) if timed else ()
