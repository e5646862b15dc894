"""Zip files: workbooks, KMZ, shapefiles and TAK data packages. Nothing touches the disk."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from uav_deploy_ros.importers.formats.content import Content
from uav_deploy_ros.importers.formats.gis import SHAPEFILE_PARTS, read_shapefile
from uav_deploy_ros.importers.shapes.features import Layer
from uav_deploy_ros.importers.tables.columns import listed
from uav_deploy_ros.importers.tables.header import Sheet
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError

_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_MAPS = (
    ".kmz",
    ".zip",
    ".kml",
    ".gpx",
    ".cot",
    ".geojson",
    ".gpkg",
    ".plan",
    ".poly",
    ".fen",
    ".shp",
)
_TABLES = (".csv", ".tsv", ".xlsx")
_UNPACKED = (*_MAPS, *_TABLES, *SHAPEFILE_PARTS, ".json", ".xml", ".rels")
_IDLE = re.compile(
    r"\.(png|jpe?g|gif|bmp|svg|dae|xsl|shx|dbf|prj|cpg|sb[nx]|qix|qm[dl]|qpj|shp\.xml|ds_store)$"
    r"|manifest\.xml$|/$"
)
_DEEPEST = 3


@dataclass
class _Allowance:
    """What is left of the limits, which hold for a file and all the zip files in it together."""

    members: int = limits.ZIP_MEMBERS
    size_bytes: int = limits.FILE_BYTES


def read_archive(file: Content, read: Callable[[Content], Sheet | Layer]) -> Sheet | Layer:
    """`read` reads a member that is no zip file."""
    return _read(file, read, _Allowance(), 1)


def _read(
    file: Content, read: Callable[[Content], Sheet | Layer], left: _Allowance, depth: int
) -> Sheet | Layer:
    path = file.path
    if depth > _DEEPEST:
        raise InputError(f"{path}: zip files are nested over {_DEEPEST} deep. Unpack it.")
    members = _unpack(file.data, path, left)
    if "xl/workbook.xml" in members:
        from uav_deploy_ros.importers.formats.workbook import read_workbook

        return read_workbook(file.data, members, path, file.keys)
    names = [name for name, content in members.items() if _is_map(name, content)]
    tables = [name for name in members if name.lower().endswith(_TABLES)]
    names = names or (tables if len(tables) == 1 else [])
    if not names:
        raise InputError(
            f"{path}: this zip file holds no map file, and not one table, but "
            f"{listed(members) or 'nothing'}. "
            "Export the data as CSV, xlsx, GeoJSON, KML, a GeoPackage or a shapefile."
        )
    layer, lowered = Layer(path), {name.lower(): data for name, data in members.items()}
    for name in names:
        inner = path if len(names) == 1 else Path(f"{path} ({quoted(name)})")
        member = Content(members[name], inner, file.keys)
        if name.lower().endswith(".shp"):
            parts = {ending: lowered.get(name[:-4].lower() + ending) for ending in SHAPEFILE_PARTS}
            wanted = {ending: data for ending, data in parts.items() if data is not None}
            part: Sheet | Layer = read_shapefile(wanted, inner)
        elif member.is_shapefile:
            raise InputError(f"{inner}: this is a shapefile. Give it its name ending in .shp.")
        else:
            part = _read(member, read, left, depth + 1) if member.is_zip else read(member)
        if isinstance(part, Sheet):
            if len(names) == 1:
                return part
            layer.pass_over(0, name, "is a table among map files")
        elif len(names) == 1 and not name.lower().endswith(".shp"):
            layer = part
        else:
            layer.take(part, name)
    read_names = set(names)
    for name in members:
        if name not in read_names and not _IDLE.search(name.lower()):
            layer.pass_over(0, name, "is no map file that can be read")
    return layer


def _is_map(name: str, content: bytes) -> bool:
    ending = PurePosixPath(name).suffix.lower()
    if ending == ".xml":
        return bool(re.search(rb"<(event|kml|gpx)[\s>]", content[:1000]))
    return ending in _MAPS or (ending == ".json" and b'"geometry"' in content)


def _unpack(content: bytes, path: Path, left: _Allowance) -> dict[str, bytes]:
    """Every member by name. Pictures, models and the like stay packed, and are empty here."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = archive.infolist()
            unpacked_bytes = sum(entry.file_size for entry in entries)
            left.members -= len(entries)
            left.size_bytes -= unpacked_bytes
            if min(left.members, left.size_bytes) < 0:
                raise InputError(
                    f"{path}: unpacks to {limits.ZIP_MEMBERS - left.members:,} files and "
                    f"{(limits.FILE_BYTES - left.size_bytes) >> 20:,} MB, "
                    f"over the limit of {limits.ZIP_MEMBERS:,} files or {limits.FILE_BYTES >> 20} "
                    "MB. Export only the shapes or rows that the mission needs."
                )
            members = {}
            for entry in entries:
                # Other methods unpack a block at a time, whatever size the entry claims.
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile("it uses a compression other than deflate")
                name = entry.filename
                if "__MACOSX" not in name:
                    members[name] = b""
                    if name.lower().endswith(_UNPACKED):
                        with archive.open(entry) as member:
                            members[name] = member.read(entry.file_size + 1)
            return members
    except InputError:
        raise
    except _ZIP_FAULTS as error:
        raise InputError(f"{path}: cannot be unpacked ({error}). Export it again.") from None
