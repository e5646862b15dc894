"""Background tiles from an MBTiles file."""

import contextlib
import html
import math
import re
import sqlite3
from pathlib import Path
from typing import Any

from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.site import Site

_SIGNATURES = {b"\x89PNG": "image/png", b"\xff\xd8": "image/jpeg", b"RIFF": "image/webp"}
MAX_ZOOM = 30
_SITE_ZOOM = 11
"""From here on a tile shows a site and not a country, and its mirror image is seldom in a file."""


def _media_type(data: Any) -> str | None:
    if not isinstance(data, bytes):
        return None
    return next((kind for start, kind in _SIGNATURES.items() if data.startswith(start)), None)


def _open(path: Path) -> sqlite3.Connection:
    address = f"{path.resolve().as_uri()}?mode=ro"
    database = sqlite3.connect(address, uri=True, check_same_thread=False)
    try:
        database.execute("SELECT 1 FROM sqlite_master")
    except sqlite3.Error:  # Even to read, a write-ahead database makes files beside itself.
        database.close()
        return sqlite3.connect(f"{address}&immutable=1", uri=True, check_same_thread=False)
    return database


def _tile_at(latitude: float, longitude: float, zoom: int) -> tuple[int, int]:
    rise = math.asinh(math.tan(math.radians(min(max(latitude, -85.05), 85.05)))) / math.pi
    return int((longitude + 180) / 360 * 2**zoom), int((1 - rise) / 2 * 2**zoom)


class Tiles:
    """A raster MBTiles file, opened read-only. One thread at a time may use it."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise InputError(f"{path}: no such file; give an MBTiles file of raster tiles")
        try:
            self._database = _open(path)
        except sqlite3.Error as error:
            raise InputError(f"{path}: cannot be opened ({error}); check its rights") from error
        self._path = path
        self._from_north: bool | None = False
        """Whether its rows count from the north. `None` until a tile shows it."""
        try:
            self.description = self._describe(path)
            """The zoom levels that it has, and whom it credits."""
        except InputError:
            self.close()
            raise

    def tile(self, zoom: int, x: int, y: int) -> tuple[bytes, str] | None:
        """A tile's bytes and media type. `y` counts from the north, as web maps do."""
        if not (0 <= zoom <= MAX_ZOOM and 0 <= x < 2**zoom and 0 <= y < 2**zoom):
            return None
        try:
            data = self._first(zoom, (x, x), (y, y))
        except sqlite3.Error:
            return None  # A damaged page or an unplugged drive costs only the background.
        kind = _media_type(data)
        return (data, kind) if kind else None

    def warning(self, site: Site) -> str | None:
        """Why the page will have no map of this site, if it will have none."""
        west, south, east, north = site.area.bounds
        corners = site.frame.unproject([(west, north), (east, south)]).tolist()
        highest = min(self.description["max_zoom"], MAX_ZOOM)
        with contextlib.suppress(sqlite3.Error):
            for zoom in range(highest, min(highest, _SITE_ZOOM) - 1, -1):
                (left, top), (right, bottom) = (_tile_at(y, x, zoom) for y, x in corners)
                spans = [(left, right)] if left <= right else [(left, 2**zoom), (0, right)]
                if any(self._first(zoom, span, (top, bottom)) for span in spans):
                    return None
        return (
            f"{self._path}: has no tile at the site (latitude {site.frame.latitude:.4f}, longitude "
            f"{site.frame.longitude:.4f}), so the page will have no map; export one of the site"
        )

    def _first(self, zoom: int, columns: tuple[int, int], rows: tuple[int, int]) -> Any:
        """A tile in these ranges. Files that say `xyz` have rows of either kind."""
        orders = (False, True) if zoom >= _SITE_ZOOM else (False,)
        for from_north in orders if self._from_north is None else (self._from_north,):
            stored = rows if from_north else (2**zoom - 1 - rows[1], 2**zoom - 1 - rows[0])
            data = self._one(
                "SELECT tile_data FROM tiles WHERE zoom_level=? AND tile_column BETWEEN ? AND ? "
                "AND tile_row BETWEEN ? AND ? LIMIT 1",
                (zoom, *columns, *stored),
            )
            if data is not None:
                self._from_north = from_north if zoom >= _SITE_ZOOM else self._from_north
                return data
        return None

    def close(self) -> None:
        self._database.close()

    def _one(self, query: str, values: tuple[int, ...] = ()) -> Any:
        row = self._database.execute(query, values).fetchone()
        return row[0] if row else None

    def _describe(self, path: Path) -> dict[str, Any]:
        try:
            sample = self._one("SELECT tile_data FROM tiles LIMIT 1")
            # The metadata's own zoom range is optional, and often wrong.
            low, high = (
                self._one(f"SELECT {end}(zoom_level) FROM tiles") for end in ("min", "max")
            )
            credit = self._one("SELECT value FROM metadata WHERE name='attribution'")
            if str(self._one("SELECT value FROM metadata WHERE name='scheme'")).lower() == "xyz":
                self._from_north = None
        except sqlite3.Error as error:
            raise InputError(
                f"{path}: not an MBTiles file ({error}); export the map as raster MBTiles"
            ) from error
        if sample is None:
            raise InputError(f"{path}: it holds no tiles; export the map again")
        if _media_type(sample) is None:
            raise InputError(
                f"{path}: its tiles are not PNG, JPEG or WebP (vector tiles are not drawn); "
                "export the map as raster MBTiles"
            )
        if not (isinstance(low, int) and isinstance(high, int) and low >= 0):
            raise InputError(f"{path}: its zoom levels are not whole numbers; export it again")
        words = html.unescape(re.sub("<[^>]*>", "", str(credit or "")))
        return {"min_zoom": low, "max_zoom": high, "attribution": words}
