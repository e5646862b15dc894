"""From a file's coordinates to latitude and longitude. Every conversion leaves a note."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from uav_deploy_ros.importers.account import guess, to_settle
from uav_deploy_ros.importers.shapes.features import Feature, Layer
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame

Locate = Callable[[int], str]
"""Names the place in the file of a row of coordinates."""

_WORLD_COPIES_DEG = 900
_MOST_SYSTEMS = 120


def layer_degrees(layer: Layer, features: Sequence[Feature], near: MapFrame | None) -> Floats:
    """Every corner of these features in turn. One shape alone could not show a swap."""
    owners = [feature for feature in features for ring in feature.rings for _ in ring]
    xy = np.array([corner for each in features for ring in each.rings for corner in ring])
    systems = list(map(layer.system, owners))

    def locate(row: int) -> str:
        return layer.place(owners[row])

    return to_degrees(xy, systems, layer.path, locate, layer.keys, layer.notes, near)


def to_degrees(
    xy: Floats,
    systems: Sequence[str | None],
    path: Path,
    locate: Locate,
    keys: FileKeys,
    notes: list[str],
    near: MapFrame | None = None,
) -> Floats:
    """Latitudes and longitudes of (x, y) pairs, each in its system. `None` is degrees."""
    xy = xy[:, ::-1] if keys.swapped else xy
    numbers = {system: number for number, system in enumerate(dict.fromkeys(systems))}
    if len(numbers) > _MOST_SYSTEMS:
        raise InputError(f"{path}: names over {_MOST_SYSTEMS} projections. Export it in WGS 84.")
    by_row = np.fromiter(map(numbers.__getitem__, systems), int, len(xy))
    degrees = np.empty_like(xy)
    for system, number in numbers.items():
        rows = np.flatnonzero(by_row == number)

        def place(row: int, rows: Sequence[int] = rows.tolist()) -> str:
            return locate(rows[row])

        if system in (None, "EPSG:4326"):
            part = xy[rows, ::-1]
            if keys.swapped is None and (reason := _why_swapped(part, near)):
                part = xy[rows]
                what = f"latitude and longitude are read as swapped, because {reason}"
                notes.append(guess(path, what, path, "swapped: true"))
            degrees[rows] = _in_range(part, path, place, notes)
        else:
            degrees[rows] = unproject(xy[rows], str(system), path, place)
            if not keys.crs:
                name = _system(str(system))[0].name
                shown = f"{system} ({name})" if str(system).startswith("EPSG") else quoted(name)
                notes.append(f"{path}: converted from {shown} to latitude and longitude.")
    return degrees


def _why_swapped(degrees: Floats, near: MapFrame | None) -> str:
    sizes = np.abs(degrees)
    # One latitude over 90 among good ones is a bad row.
    if (sizes[:, 0] > 90).all() and (sizes <= (180, 90)).all():
        return "every latitude is over 90"
    if near and (sizes <= 90).all():
        swapped_m = nearest_m(degrees[:, ::-1], near)
        if swapped_m < limits.RANGE_M / 4 and nearest_m(degrees, near) > limits.RANGE_M:
            return "only then are the places near the site"
    return ""


def _in_range(degrees: Floats, path: Path, locate: Locate, notes: list[str]) -> Floats:
    # Maps count longitude on past the date line. One stray value over 180 is a bad row instead.
    longitudes = degrees[:, 1]
    beyond = np.abs(longitudes) > 180
    together = np.ptp(degrees.clip(-1e9, 1e9), axis=0).max() < 5
    if beyond.any() and together and (np.abs(degrees) <= (90, _WORLD_COPIES_DEG)).all():
        first = longitudes[beyond][0]
        longitudes[beyond] = (longitudes[beyond] + 180) % 360 - 180
        notes.append(
            f"{path}: longitudes count on past the date line, so {first:.10g} is read as "
            f"{longitudes[beyond][0]:.10g}."
        )
    wrong = np.flatnonzero((np.abs(degrees) > (90, 180)).any(axis=1))
    if len(wrong):
        first, second = degrees[wrong[0]].tolist()
        if len(wrong) == len(degrees) and max(abs(first), abs(second)) > 360:
            raise projected(path, locate(int(wrong[0])), second, first)
        swapped = abs(first) <= 180 and abs(second) <= 90
        raise InputError(
            f"{locate(int(wrong[0]))}: latitude {first:.10g}, longitude {second:.10g} is out of "
            f"range. {'They look swapped here; exchange them' if swapped else 'Correct it'}."
        )
    return degrees


def projected(path: Path, place: str, x: float, y: float) -> InputError:
    """The error for metres on a map whose projection the file does not name."""
    return InputError(
        f"{place}: {x:.10g}, {y:.10g} are not degrees. They look like projected coordinates, such "
        "as UTM, or like packed angles, and the file does not say which. Export it in WGS 84 "
        "(EPSG:4326), or give the EPSG code: in a column named epsg, or as GeoJSON's crs. "
        + to_settle(path, "crs: EPSG:CODE")
    )


def nearest_m(degrees: Floats, frame: MapFrame) -> float:
    """How close a sample of these places comes to the frame's origin."""
    return float(np.hypot(*frame.project(*degrees[:: 1 + len(degrees) // 200].T).T).min())


@lru_cache(maxsize=_MOST_SYSTEMS)
def _system(name: str) -> tuple[CRS, Transformer]:
    system = CRS.from_user_input(name)
    if not (system.is_projected or system.is_geographic):
        raise ProjError("not a map")
    return system, Transformer.from_crs(system, "EPSG:4326", always_xy=True)


def unproject(xy: Floats, name: str, path: Path, locate: Locate) -> Floats:
    """Latitudes and longitudes of places in the named system."""
    shown = name if name.startswith("EPSG") else quoted(name)
    try:
        system, transformer = _system(name)
    except ProjError:
        raise InputError(
            f"{path}: {shown} is not a known map projection. Export the file in WGS 84 (EPSG:4326)."
        ) from None
    if system.is_projected and (np.abs(xy) <= 180).all():
        raise InputError(
            f"{path}: says that it is in {shown}, but its coordinates look like degrees. "
            "Remove the crs, or export the file again."
        )
    longitudes, latitudes = transformer.transform(*xy.T.tolist())
    degrees = np.column_stack([latitudes, longitudes])
    wrong = np.flatnonzero(~(np.abs(degrees) <= (90, 180)).all(axis=1))
    if len(wrong):
        raise InputError(f"{locate(int(wrong[0]))}: this is no place in {shown}. Correct it.")
    return degrees
