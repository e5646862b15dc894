"""From a file's coordinates to latitude and longitude. Only what is certain is converted."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geodesy import MapFrame

Locate = Callable[[int], str]
"""Names the place in the file of a row of coordinates."""


def to_degrees(
    xy: Floats, crs: str | None, path: Path, locate: Locate, near: MapFrame | None = None
) -> tuple[Floats, list[str]]:
    """Latitudes and longitudes of (x, y) pairs, and a note on any conversion."""
    if crs:
        return _unproject(xy, crs, path, locate)
    degrees = xy[:, ::-1].copy()
    sizes = np.abs(degrees)
    notes = []
    reason = None
    # One latitude over 90 among good ones is a bad row.
    if (sizes[:, 0] > 90).all() and (sizes <= (180, 90)).all():
        reason = "every latitude is over 90"
    elif near and (sizes <= 90).all() and _only_swapped_is_near(degrees, near):
        reason = "only then are the places near the site"
    if reason:
        degrees = xy.copy()
        notes.append(f"{path}: latitude and longitude are read as swapped, because {reason}.")
    # Pacific maps count longitude on to 360. One stray value over 180 is a bad row instead.
    longitudes = degrees[:, 1]
    if 180 < longitudes.max() <= 360 and longitudes.min() > longitudes.max() - 5:
        longitudes[longitudes > 180] -= 360
    wrong = np.flatnonzero((np.abs(degrees) > (90, 180)).any(axis=1))
    if len(wrong):
        first, second = degrees[wrong[0]].tolist()
        if len(wrong) == len(degrees) and max(abs(first), abs(second)) > 360:
            raise projected(locate(int(wrong[0])), second, first)
        swapped = abs(first) <= 180 and abs(second) <= 90
        raise InputError(
            f"{locate(int(wrong[0]))}: latitude {first:.10g}, longitude {second:.10g} is out of "
            f"range. {'They look swapped here; exchange them' if swapped else 'Correct it'}."
        )
    return degrees, notes


def projected(place: str, x: float, y: float) -> InputError:
    """The error for metres on a map whose projection the file does not name."""
    return InputError(
        f"{place}: {x:.10g}, {y:.10g} are not degrees. They look like projected coordinates, such "
        "as UTM, and the file does not say which. Export it in WGS 84 (EPSG:4326), or give the "
        "EPSG code: in a column named epsg, or as GeoJSON's crs."
    )


def nearest_m(degrees: Floats, frame: MapFrame) -> float:
    """How close a sample of these places comes to the frame's origin."""
    return float(np.hypot(*frame.project(*degrees[:: 1 + len(degrees) // 200].T).T).min())


def _only_swapped_is_near(degrees: Floats, near: MapFrame) -> bool:
    swapped_m = nearest_m(degrees[:, ::-1], near)
    return swapped_m < limits.RANGE_M / 4 and nearest_m(degrees, near) > limits.RANGE_M


def _unproject(xy: Floats, crs: str, path: Path, locate: Locate) -> tuple[Floats, list[str]]:
    try:
        system = CRS.from_user_input(crs)
        if not (system.is_projected or system.is_geographic):
            raise ProjError("not a map")
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(
            f"{path}: {crs} is not a known map projection. Export the file in WGS 84 (EPSG:4326)."
        ) from None
    if system.is_projected and (np.abs(xy) <= 180).all():
        raise InputError(
            f"{path}: says that it is in {crs}, but its coordinates look like degrees. "
            "Remove the crs, or export the file again."
        )
    longitudes, latitudes = transformer.transform(*xy.T.tolist())
    degrees = np.column_stack([latitudes, longitudes])
    wrong = np.flatnonzero(~(np.abs(degrees) <= (90, 180)).all(axis=1))
    if len(wrong):
        raise InputError(f"{locate(int(wrong[0]))}: this is no place in {crs}. Correct it.")
    return degrees, [f"{path}: converted from {crs} ({system.name}) to latitude and longitude."]
