"""Mission Planner's polygons (`.poly`), old fences (`.fen`) and fences as waypoint lists."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from uav_deploy_ros.importers.shapes.features import Corner, Feature, Layer
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import limit_elements, quoted
from uav_deploy_ros.model.errors import InputError

_PAIR = r"-?\d{1,3}([.,]\d+)?[ \t]+-?\d{1,3}([.,]\d+)?[ \t]*\n"
_POLYGON = re.compile(rf"\s*(#[^\n]{{0,200}}\n\s*){{0,5}}{_PAIR}")
_RETURN_POINT, _INCLUSION, _EXCLUSION, _INCLUSION_CIRCLE, _EXCLUSION_CIRCLE = range(5000, 5005)
_ITEM_NUMBERS = 12


def is_polygon_list(text: str, path: Path) -> bool:
    """Bare pairs of numbers are one only by the file's name or its first comment."""
    named = path.suffix.lower() in (".poly", ".fen")
    said = re.match(r"\s*# ?(saved by|polygon)", text, re.IGNORECASE)
    return bool((named or said) and _POLYGON.match(text[:2000]))


def is_waypoint_list(text: str) -> bool:
    return bool(re.match(r"\s*QGC WPL", text))


def _rows(text: str, path: Path, width: int) -> Iterator[tuple[int, list[float]]]:
    limit_elements(text, "\n", "lines", path)
    lines = enumerate(map(str.strip, text.split("\n")), 1)
    rows = [(line, row) for line, row in lines if row and not row.startswith(("#", "QGC"))]
    if len(rows) > limits.CORNERS:
        raise InputError(f"{path}: over the limit of {limits.CORNERS:,} corners. Simplify it.")
    for line, row in rows:
        try:
            # It writes the decimal mark of the computer's language.
            numbers = [float(word.replace(",", ".")) for word in row.split()]
        except ValueError:
            numbers = []
        if len(numbers) != width or not math.isfinite(sum(numbers[-4:-2] or numbers)):
            raise InputError(
                f"{path}, line {line}: {quoted(row)} is not {width} numbers. Correct it."
            )
        yield line, numbers


def read_polygon_list(text: str, path: Path) -> Layer:
    """A latitude and a longitude on each line. In a fence, the first is the return point."""
    rows = list(_rows(text, path, 2))
    corners: list[Corner] = [(longitude, latitude) for _, (latitude, longitude) in rows]
    layer = Layer(path)
    closes_on_second = len(corners) > 4 and corners[-1] == corners[1] != corners[0]
    layer.fenced = closes_on_second or path.suffix.lower() == ".fen"
    if layer.fenced and corners[-1] != corners[0]:
        layer.add(Feature("point", [[corners.pop(0)]], rows.pop(0)[0], "return point"))
    layer.add(Feature("polygon", [corners], rows[0][0], "fence" if layer.fenced else "polygon"))
    return layer


def read_waypoint_list(text: str, path: Path) -> Layer:
    """The fence items. Each corner says how many its polygon has."""
    layer, others = Layer(path), 0
    ring: list[Corner] = []
    start = (0, 0.0, 0.0)
    for line, (_, _, _, command, size, *_, latitude, longitude, _, _) in _rows(
        text, path, _ITEM_NUMBERS
    ):
        no_fly = command in (_EXCLUSION, _EXCLUSION_CIRCLE)
        if ring and (command, size) != start[1:]:
            break
        if command in (_INCLUSION, _EXCLUSION):
            start = start if ring else (line, command, size)
            ring.append((longitude, latitude))
            if len(ring) >= size:
                layer.add(Feature("polygon", [ring], start[0], "fence", no_fly=no_fly))
                ring = []
        elif command in (_INCLUSION_CIRCLE, _EXCLUSION_CIRCLE):
            centre = [[(longitude, latitude)]]
            layer.add(Feature("point", centre, line, "fence", {"radius_m": f"{size:f}"}, no_fly))
        else:
            others += command != _RETURN_POINT
    if ring:
        raise InputError(
            f"{path}, line {start[0]}: the fence has {len(ring)} of its {start[2]:g} corners. "
            "Save it again."
        )
    if others > bool(layer.features):  # The first item is home, even in a fence.
        layer.notes.append(f"{path}: its waypoints are a route and no fence, and are not used.")
    layer.fenced = any(not feature.no_fly for feature in layer.features)
    return layer
