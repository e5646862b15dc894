"""Recorded tracks: where each client is in each slot."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from uav_deploy_ros.importers.account import NO_KEYS, TableUse, in_yaml
from uav_deploy_ros.importers.formats.source import read_source
from uav_deploy_ros.importers.numbers import tidy
from uav_deploy_ros.importers.shapes.features import Feature, Layer
from uav_deploy_ros.importers.tables.entries import Places
from uav_deploy_ros.importers.tables.places import from_layer, from_table
from uav_deploy_ros.importers.tables.times import read_seconds
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import brief, quoted
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame

_ROLES = ("id", "slot", "time", "date")


@dataclass(frozen=True, eq=False)
class Tracks:
    """For each client, east and north in each slot from the first of the file, shape (n, 2)."""

    points_m: list[Floats]
    notes: tuple[str, ...]
    use: TableUse


def read_tracks(path: Path, frame: MapFrame, slot_s: float, keys: FileKeys = NO_KEYS) -> Tracks:
    """Read a table of id, slot or time, and place, or the lines or timed points of a map file.

    Between two fixes a client moves in a straight line. Before its first it waits there.
    """
    source, names = read_source(path, keys), list[str]()
    if isinstance(source, Layer):
        places = from_layer(source, _fixes(source, names), _ROLES, frame)
    else:
        places = from_table(source, _ROLES, frame)
    if not places.cells.keys() & {"slot", "time", "date"}:
        raise InputError(f"{path}: tracks need the columns id, and slot or time. Add them.")
    if "slot" in places.cells and "time" not in keys.columns:
        slots = places.numbers("slot")
        places.passed_over += [*places.names.pop("time", []), *places.names.pop("date", [])]
    else:
        seconds = read_seconds(places)
        slots = (seconds - seconds.min()).round(3) / slot_s
    slots = np.clip(slots, -1e15, 1e15)
    slots -= slots.min()
    points_m = places.metres if places.degrees is None else frame.project(*places.degrees.T)
    assert points_m is not None
    clients = _join_pauses(places, _by_client(places, slots, bool(names)), names, slots)
    steps = sum(np.ceil(slots[entries].max()) + 1 for entries in clients)
    if steps > limits.TRACK_STEPS:
        raise InputError(
            f"{path}: the tracks make {steps:,.0f} steps, over the limit of "
            f"{limits.TRACK_STEPS:,}. Keep one day's tracks, or raise clients.track_slot_s."
        )
    tracks = []
    for entries in clients:
        entries.sort(key=slots.__getitem__)
        wanted = np.arange(np.ceil(slots[entries[-1]]) + 1)
        axes = [np.interp(wanted, slots[entries], axis) for axis in points_m[entries].T]
        tracks.append(np.column_stack(axes))
    return Tracks(tracks, brief(places.notes), places.use(len(tracks)))


def _fixes(layer: Layer, names: list[str]) -> list[Feature]:
    """Every fix as a point. `names` gains the name of each recording that is a line."""
    lines = [feature for feature in layer.features if feature.kind == "line"]
    points = [feature for feature in layer.features if feature.kind == "point"]
    untimed = [line for line in lines if len(line.times) != len(line.rings[0])]
    # A GPS import has its fixes as timed points, and beside them a path without times.
    by_points = not lines or (untimed == lines and len(points) > 1 and all(p.times for p in points))
    if by_points and not points:
        raise InputError(f"{layer.path}: has no tracks. Export them as GPX, or as a table.")
    layer.notes += [
        f"{layer.place(each)}: a {each.kind} is not a track."
        for each in layer.features
        if each.kind != ("point" if by_points else "line")
    ]
    if by_points:
        return [replace(point, properties=_labels(point) | point.properties) for point in points]
    if untimed:
        layer.notes.append(
            f"{layer.place(untimed[0])}: not every point has a time, so in all tracks each point "
            "is one slot."
        )
    fixes, step, fresh = [], 0, True
    for line in layer.features:
        fresh |= line.part == 0  # The parts of one shape are one recording, with pauses.
        if line.kind == "line":
            if fresh:
                names.append("" if untimed else line.name)
                step, fresh = 0, False
            for at, corner in enumerate(line.rings[0]):
                when = {"slot": str(step + at)} if untimed else {"time": line.times[at]}
                facts = {"track": str(len(names)), **when}
                fixes.append(
                    Feature("point", [[corner]], line.number, "", facts, origin=line.origin)
                )
            step += len(line.rings[0])
    return fixes


def _labels(point: Feature) -> dict[str, str]:
    labels = {
        "name": point.name,
        "folder": "/".join(point.folders),
        "time": "".join(point.times[:1]),
    }
    return {key: value for key, value in labels.items() if value}


def _by_client(places: Places, slots: Floats, drawn: bool) -> list[list[int]]:
    """The entries of each client, by the column under which they make tracks."""
    rows, moments = len(slots), slots.tolist()
    ids = {name: list(map(tidy, cells)) for name, cells in places.ids.items()}
    sure = drawn or "id" in places.keys.columns

    def doubt(name: str) -> tuple[bool, bool, bool]:
        twice = rows - len(set(zip(ids[name], moments, strict=True)))
        return not all(ids[name]), twice > rows / 4, len(set(ids[name])) == rows

    name = min(ids, key=doubt, default=None)
    in_turn = len(set(moments)) == rows
    if name is None and not in_turn and not sure:
        raise InputError(
            f"{places.path}: several places have the same time, and no column says whose each "
            "is. Add a column named id."
        )
    if name is None or (not sure and in_turn and _are_row_numbers(ids[name])):
        if not sure:
            why = f"{quoted(name)} only numbers the rows" if name else "no column names a client"
            places.guess(f"{why}, so all fixes are one client's", "columns: {id: NAME}")
        return [list(range(rows))]
    places.cells["id"], places.names["id"] = ids[name], [name]
    clients: dict[str, list[int]] = {}
    for entry, client in enumerate(places.parse("id", _client)):
        clients.setdefault(client, []).append(entry)
    if not sure:
        keys = f"columns: {{id: {in_yaml(name)}}}"
        if len(clients) == rows > 1:
            places.guess(f"every track has one fix, since no {quoted(name)} comes twice", keys)
        elif doubt(name)[1]:
            places.guess(f"by {quoted(name)}, a client is often in two places at once", keys)
        elif any(len(set(cells)) != len(clients) for cells in ids.values()):
            places.guess(f"clients are told apart by {quoted(name)}", keys)
    return list(clients.values())


def _are_row_numbers(ids: list[str]) -> bool:
    """As in 1, 2, 3 or WP 007, WP 008."""
    parts = [found for each in ids if (found := re.fullmatch(r"(\D*)(\d{1,18})", each))]
    numbers = sorted(int(part[2]) for part in parts)
    alike = len(parts) == len(ids) > 2 and len({part[1] for part in parts}) == 1
    return alike and len(set(numbers)) == len(ids) and numbers[-1] - numbers[0] < 2 * len(ids)


def _join_pauses(
    places: Places, clients: list[list[int]], names: list[str], slots: Floats
) -> list[list[int]]:
    """Recordings of one name that follow one another are one client's."""
    if len(names) != len(clients) or "id" in places.keys.columns:
        return clients
    by_name: dict[str | int, list[list[int]]] = {}
    for number, (name, entries) in enumerate(zip(names, clients, strict=True)):
        by_name.setdefault(name or number, []).append(entries)
    joined = []
    for label, parts in by_name.items():
        spans = sorted((slots[part].min(), slots[part].max()) for part in parts)
        if len(parts) > 1 and all(a[1] <= b[0] for a, b in pairwise(spans)):
            places.guess(
                f"the {len(parts)} recordings named {quoted(label)} are read as one client's",
                "columns: {id: track}",
            )
            parts = [[entry for part in parts for entry in part]]
        joined += parts
    return joined


def _client(text: str) -> str:
    if not text:
        raise ValueError("is empty")
    return text
