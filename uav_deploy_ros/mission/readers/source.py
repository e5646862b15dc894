"""Telling what a file is from its content, because extensions are often wrong."""

from collections.abc import Callable
from pathlib import Path

from uav_deploy_ros.mission.file.text import read_bytes
from uav_deploy_ros.mission.readers.archive import read_archive
from uav_deploy_ros.mission.readers.content import Content
from uav_deploy_ros.mission.readers.delimited import read_delimited
from uav_deploy_ros.mission.readers.features import Layer
from uav_deploy_ros.mission.readers.geojson import read_geojson
from uav_deploy_ros.mission.readers.header import Sheet
from uav_deploy_ros.mission.readers.markup import read_markup
from uav_deploy_ros.mission.readers.qgc import read_qgc
from uav_deploy_ros.model.errors import InputError

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain xlsx or CSV",
    b"\x00\x00\x27\x0a": "a shapefile. Export it as GeoJSON or KML",
    b"SQLite format": "a GeoPackage. Export it as GeoJSON or KML",
    b"%PDF": "a PDF. Export the data as CSV, GeoJSON or KML",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
}

READERS: tuple[tuple[Callable[[Content], bool], Callable[[Content], Sheet | Layer]], ...] = (
    (lambda file: file.is_zip, lambda file: read_archive(file.data, file.path)),
    (lambda file: file.is_markup, lambda file: read_markup(file.text, file.path)),
    (lambda file: file.is_qgc, lambda file: read_qgc(file.json, file.path)),
    (lambda file: file.is_json, lambda file: read_geojson(file.json, file.path)),
)
"""How to know each format, and how to read it. The first that knows a file reads it, so binary
formats come first. Any other text is a table."""


def read_source(path: Path) -> Sheet | Layer:
    """The rows of a spreadsheet, or the shapes of a map file."""
    file = Content(read_bytes(path), path)
    for mark, what in _OTHER_FORMATS.items():
        if file.data.startswith(mark):
            raise InputError(f"{path}: this is {what}.")
    for knows, read in READERS:
        if knows(file):
            return read(file)
    return read_delimited(file.text, path)
