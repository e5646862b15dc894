"""A small made-up valley for a first flight, as the files that a crew would bring."""

import numpy as np
from pyproj import CRS

from uav_deploy_ros.mission.file.schema import Base
from uav_deploy_ros.model.arrays import Floats

GROUND_FILE, PEOPLE_FILE = "valley.asc", "valley.csv"
_HAMLETS = (("Mill", 540.0, 170.0, 7), ("Upper farm", 500.0, -170.0, 5))
"""Each with its place east and north of the base, in metres, and its people."""
_CELL_DEG, _COLUMNS, _ROWS = 0.0002, 170, 100
_WEST_CELLS = 65


def valley_files() -> dict[str, str]:
    """The text of each, by its name. They lie around the default base."""
    system = CRS.from_epsg(4326).to_wkt("WKT1_ESRI")
    return {GROUND_FILE: _ground(Base()), "valley.prj": system, PEOPLE_FILE: _people(Base())}


def _rise_m(east_m: Floats, north_m: Floats) -> Floats:
    """A ridge with a saddle hides both hamlets from the base."""
    crest_m = 41 - 7 * np.exp(-(((north_m + 40) / 160) ** 2))
    return np.asarray(crest_m * np.exp(-(((east_m - 260 - 0.12 * north_m) / 85) ** 2)))


def _ground(base: Base) -> str:
    """An ESRI ASCII grid in degrees."""
    west, south = base.longitude - _WEST_CELLS * _CELL_DEG, base.latitude - _ROWS / 2 * _CELL_DEG
    longitudes, latitudes = np.meshgrid(
        west + (np.arange(_COLUMNS) + 0.5) * _CELL_DEG,
        south + (np.arange(_ROWS)[::-1] + 0.5) * _CELL_DEG,
    )
    places_m = base.frame.project(latitudes.ravel(), longitudes.ravel())
    heights_m = base.altitude_amsl_m + _rise_m(*places_m[:, :2].T).reshape(latitudes.shape)
    head = f"ncols {_COLUMNS}\nnrows {_ROWS}\nxllcorner {west:.6f}\nyllcorner {south:.6f}\n"
    rows = (" ".join(f"{height_m:.1f}" for height_m in row) for row in heights_m)
    return f"{head}cellsize {_CELL_DEG}\n" + "\n".join(rows) + "\n"


def _people(base: Base) -> str:
    rows = ["name,latitude,longitude,people"]
    for name, east_m, north_m, people in _HAMLETS:
        latitude, longitude = base.frame.unproject([(east_m, north_m)])[0]
        rows.append(f"{name},{latitude:.6f},{longitude:.6f},{people}")
    return "\n".join(rows) + "\n"
