"""Shapefiles and GeoPackages, through GDAL. It is given bytes, so it follows no path or link."""

import io
import math
import os
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import shapely
from shapely.errors import ShapelyError
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.importers.formats.balloon import read_balloon
from uav_deploy_ros.importers.numbers import as_text
from uav_deploy_ros.importers.shapes.features import Corner, Feature, FeatureKind, Layer
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import quoted, read_bytes
from uav_deploy_ros.model.errors import InputError

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_KINDS: dict[str, FeatureKind] = {"Point": "point", "LineString": "line", "Polygon": "polygon"}


def parts_beside(path: Path) -> dict[str, bytes]:
    """The other files of a shapefile, by their endings."""
    found = {}
    for ending in SHAPEFILE_PARTS[1:]:
        for other in (path.with_suffix(ending), path.with_suffix(ending.upper())):
            if other.is_file():
                found[ending] = read_bytes(other)
    return found


def read_shapefile(parts: Mapping[str, bytes], path: Path) -> Layer:
    """From the content of each of its files."""
    for ending in (".shx", ".dbf"):  # The second holds the names that mark zones.
        if ending not in parts:
            raise InputError(
                f"{path}: the shapefile has no {ending} file. Bring all of its files, or their zip."
            )
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for ending, content in parts.items():
            archive.writestr(f"shapes{ending}", content)
    layer = _read(packed.getvalue(), path, "shapefile")
    if ".prj" not in parts:
        layer.notes.append(f"{path}: has no .prj file, and is read as longitude and latitude.")
    return layer


def read_geopackage(content: bytes, path: Path) -> Layer:
    """Every layer that has shapes."""
    log = Path(f"{path}-wal")
    if os.path.isfile(log) and log.stat().st_size:  # noqa: PTH113 (a zip's member has any name)
        raise InputError(
            f"{path}: its latest edits are still in {log.name}. Close the program that has it open."
        )
    # SQLite opens no write-ahead database from memory, and these two bytes are all that make one.
    return _read(content[:18] + b"\1\1" + content[20:], path, "GeoPackage")


def _read(content: bytes, path: Path, what: str) -> Layer:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    whole = Layer(path, "feature")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About file names, and heights that we do not read.
            layers = pyogrio.list_layers(content).tolist()
            if all(kind is None for _, kind in layers):
                raise DataSourceError
            for name, kind in layers:
                if kind is not None:
                    layer = _layer(content, name, path)
                    if what == "shapefile":
                        return layer
                    whole.take(layer, name)
                elif name != "layer_styles":
                    whole.notes.append(f"{path}: the table {quoted(name)} has no shapes.")
    except InputError:
        raise
    except (DataSourceError, DataLayerError, ShapelyError, ValueError, LookupError):
        raise InputError(
            f"{path}: this is no {what} of shapes, or it is damaged. Export it again."
        ) from None
    return whole


def _layer(content: bytes, name: str, path: Path) -> Layer:
    from pyogrio.raw import read

    meta, _, geometries, columns = read(
        content, name, force_2d=True, max_features=limits.CLIENTS + 1, datetime_as_string=True
    )
    layer = Layer(path, "feature", crs=_system(meta["crs"]))
    fields = list(zip(meta["fields"].tolist(), (c.tolist() for c in columns), strict=True))
    for row, geometry in enumerate(shapely.from_wkb(geometries)):
        properties = {key: as_text(values[row]) for key, values in fields if _is_set(values[row])}
        labels = {key.lower(): value for key, value in properties.items()}
        title = next(filter(None, map(labels.get, ("name", "title", "label", "nom", "nombre"))), "")
        description, stated = read_balloon(
            labels.get("description") or labels.get("descriptio", "")
        )
        shapes = list(_shapes(geometry))
        if not shapes:
            layer.pass_over(row + 1, title, "has no geometry")
        for part, (kind, rings) in enumerate(shapes):
            if not math.isfinite(sum(x + y for ring in rings for x, y in ring)):
                raise InputError(f"{path}, feature {row + 1}: a corner is no number. Correct it.")
            facts = stated | properties
            layer.add(
                Feature(kind, rings, row + 1, title, facts, description=description, part=part)
            )
    return layer


def _system(name: str | None) -> str | None:
    """GeoPackage has its own names for a system that is not known."""
    return None if name is None or "Undefined" in name[:40] else name


def _is_set(value: Any) -> bool:
    """An empty number comes as NaN."""
    return value is not None and value == value and not isinstance(value, bytes)


def _shapes(geometry: BaseGeometry | None) -> Iterator[tuple[FeatureKind, list[list[Corner]]]]:
    if geometry is None or geometry.is_empty:
        return
    if kind := _KINDS.get(geometry.geom_type):
        rings = shapely.get_rings(geometry) if kind == "polygon" else [geometry]
        corners = (shapely.get_coordinates(ring).tolist() for ring in rings)
        yield kind, [[(x, y) for x, y in ring] for ring in corners if ring]
    else:
        for part in shapely.get_parts(geometry):
            yield from _shapes(part)
