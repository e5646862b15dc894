"""Recorded tracks: where each client is in each slot."""

from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import brief
from uav_deploy_ros.mission.readers.features import Feature, Layer
from uav_deploy_ros.mission.readers.numbers import tidy
from uav_deploy_ros.mission.readers.places import Places, from_layer, from_table
from uav_deploy_ros.mission.readers.source import read_source
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geodesy import MapFrame

_ROLES = ("id", "slot", "time")


@dataclass(frozen=True, eq=False)
class Tracks:
    """For each client, east and north in each slot from the first of the file, shape (n, 2)."""

    points_m: list[Floats]
    notes: tuple[str, ...]


def read_tracks(path: Path, frame: MapFrame, slot_s: float) -> Tracks:
    """Read a table of id, slot or time, and place, or the lines of a GPX, KML or GeoJSON file.

    Between two fixes a client moves in a straight line. Before its first it waits there.
    """
    source = read_source(path)
    if isinstance(source, Layer):
        places = from_layer(source, _fixes(source), _ROLES, frame)
    else:
        places = from_table(source, _ROLES, frame)
    if "id" not in places.cells or not places.cells.keys() & {"slot", "time"}:
        raise InputError(f"{path}: tracks need the columns id, and slot or time. Add them.")
    slots = places.numbers("slot") if "slot" in places.cells else _seconds(places) / slot_s
    slots = np.clip(slots, -1e15, 1e15)
    slots -= slots.min()
    points_m = places.metres if places.degrees is None else frame.project(*places.degrees.T)
    assert points_m is not None
    by_client: dict[str, list[int]] = {}
    for entry, client in enumerate(places.parse("id", _client)):
        by_client.setdefault(client, []).append(entry)
    steps = sum(np.ceil(slots[entries].max()) + 1 for entries in by_client.values())
    if steps > limits.TRACK_STEPS:
        raise InputError(
            f"{path}: the tracks make {steps:,.0f} steps, over the limit of "
            f"{limits.TRACK_STEPS:,}. Keep one day's tracks, or raise clients.track_slot_s."
        )
    tracks = []
    for entries in by_client.values():
        entries.sort(key=slots.__getitem__)
        wanted = np.arange(np.ceil(slots[entries[-1]]) + 1)
        axes = [np.interp(wanted, slots[entries], axis) for axis in points_m[entries].T]
        tracks.append(np.column_stack(axes))
    return Tracks(tracks, brief(places.notes))


def _fixes(layer: Layer) -> list[Feature]:
    """Every corner of every line as a point. Lines without times move a corner a slot."""
    lines = [feature for feature in layer.features if feature.kind == "line"]
    if not lines:
        points = [feature for feature in layer.features if feature.kind == "point"]
        if not points:
            raise InputError(f"{layer.path}: has no tracks. Export them as GPX, or as a table.")
        return points
    others = [feature for feature in layer.features if feature.kind != "line"]
    layer.notes += [f"{layer.place(each)}: a {each.kind} is not a track." for each in others]
    untimed = [line for line in lines if len(line.times) != len(line.rings[0])]
    if untimed:
        layer.notes.append(
            f"{layer.place(untimed[0])}: not every point has a time, so in all tracks each point "
            "is one slot."
        )
    fixes = []
    for client, line in enumerate(lines):
        for step, corner in enumerate(line.rings[0]):
            when = {"slot": str(step)} if untimed else {"time": line.times[step]}
            fixes.append(Feature("point", [[corner]], line.number, "", {"id": str(client), **when}))
    return fixes


def _client(text: str) -> str:
    if not text.strip():
        raise ValueError("is empty")
    return tidy(text)


def _seconds(places: Places) -> Floats:
    if ":" not in places.cells["time"][0]:
        return places.numbers("time")
    return np.array(places.parse("time", _timestamp_s))


def _timestamp_s(text: str) -> float:
    text = tidy(text).upper().replace("Z", "+00:00")
    try:
        moment = datetime.fromisoformat(text if "-" in text[:5] else f"1970-01-01 {text}")
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
    except (ValueError, OverflowError):
        raise ValueError(
            "is not a time. Write it like 2025-03-01T14:05:00Z, or in seconds"
        ) from None
