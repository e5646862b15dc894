"""Telling what a file is from its content, because extensions are often wrong."""

from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path

from uav_deploy_ros.importers.account import NO_KEYS
from uav_deploy_ros.importers.formats import gis, mission_planner
from uav_deploy_ros.importers.formats.archive import read_archive
from uav_deploy_ros.importers.formats.content import Content
from uav_deploy_ros.importers.formats.delimited import read_delimited
from uav_deploy_ros.importers.formats.geojson import read_geojson
from uav_deploy_ros.importers.formats.markup import read_markup
from uav_deploy_ros.importers.formats.qgc import read_qgc
from uav_deploy_ros.importers.shapes.features import Layer
from uav_deploy_ros.importers.tables.header import Sheet
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import quoted, read_bytes
from uav_deploy_ros.model.errors import InputError

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    b"%PDF": "a PDF. Export the data as CSV, GeoJSON or KML",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
}

READERS: tuple[tuple[Callable[[Content], bool], Callable[[Content], Sheet | Layer]], ...] = (
    (lambda file: file.is_zip, lambda file: read_archive(file, _read)),
    (lambda file: file.is_sqlite, lambda file: gis.read_geopackage(file.data, file.path)),
    (
        lambda file: file.is_shapefile,
        lambda file: gis.read_shapefile(
            {".shp": file.data, **gis.parts_beside(file.path)}, file.path
        ),
    ),
    (
        lambda file: mission_planner.is_waypoint_list(file.text),
        lambda file: mission_planner.read_waypoint_list(file.text, file.path),
    ),
    (
        lambda file: mission_planner.is_polygon_list(file.text, file.path),
        lambda file: mission_planner.read_polygon_list(file.text, file.path),
    ),
    (lambda file: file.is_markup, lambda file: read_markup(file.text, file.path)),
    (lambda file: file.is_qgc, lambda file: read_qgc(file.json, file.path)),
    (lambda file: file.is_json, lambda file: read_geojson(file.json, file.path)),
)
"""How to know each format, and how to read it. The first that knows a file reads it, so binary
formats come first. Any other text is a table."""


def read_source(path: Path, keys: FileKeys = NO_KEYS) -> Sheet | Layer:
    """The rows of a spreadsheet, or the shapes of a map file."""
    source = _read(Content(read_bytes(path), path, keys))
    if isinstance(source, Layer):
        source.keys = keys
        source.notes += [
            source.guess(each, f"{why}, and is passed over", "ignore")
            for each, why in source.unread
            if source.stated(each) != "ignore"
        ]
    if keys.shapes:
        layer = source if isinstance(source, Layer) else Layer(path)
        shapes = [*layer.features, *(each for each, _ in layer.unread)]
        known = {handle for each in shapes for handle in layer.handles(each)}
        if absent := [str(name) for name in keys.shapes if str(name) not in known]:
            close = get_close_matches(absent[0], sorted(known)[: limits.SHAPES], n=1)
            raise InputError(
                f"{path}: has no shape or folder {quoted(absent[0])}, which the mission's `files` "
                f"names. {f'Did you mean {quoted(close[0])}?' if close else 'Correct the name.'}"
            )
    return source


def _read(file: Content) -> Sheet | Layer:
    for mark, what in _OTHER_FORMATS.items():
        if file.data.startswith(mark):
            raise InputError(f"{file.path}: this is {what}.")
    for knows, read in READERS:
        if knows(file):
            return read(file)
    return read_delimited(file.text, file.path, file.keys)
