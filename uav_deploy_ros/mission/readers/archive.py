"""Zip files: workbooks and KMZ."""

import io
import zipfile
import zlib
from pathlib import Path

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.mission.readers.content import Content
from uav_deploy_ros.mission.readers.features import Layer
from uav_deploy_ros.mission.readers.header import Sheet
from uav_deploy_ros.mission.readers.markup import read_markup
from uav_deploy_ros.model.errors import InputError

_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def read_archive(content: bytes, path: Path) -> Sheet | Layer:
    members = _unpack(content, path)
    if "xl/workbook.xml" in members:
        from uav_deploy_ros.mission.readers.workbook import read_workbook

        return read_workbook(content, members, path)
    documents = [name for name in members if name.lower().endswith(".kml")]
    if not documents:
        raise InputError(
            f"{path}: this zip file is neither a KMZ nor an xlsx workbook. "
            "Export the data as CSV, xlsx, GeoJSON or KML."
        )
    layer = Layer(path)
    for name in documents:
        inner = path if len(documents) == 1 else Path(f"{path} ({quoted(name)})")
        part = read_markup(Content(members[name], inner).text, inner)
        layer.features += part.features
        layer.notes += part.notes
    return layer


def _unpack(content: bytes, path: Path) -> dict[str, bytes]:
    """The markup in a zip file. Pictures and models stay packed, and nothing touches the disk."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            entries = archive.infolist()
            unpacked_bytes = sum(entry.file_size for entry in entries)
            if len(entries) > limits.ZIP_MEMBERS or unpacked_bytes > limits.FILE_BYTES:
                raise InputError(
                    f"{path}: unpacks to {len(entries):,} files and {unpacked_bytes >> 20:,} MB, "
                    f"over the limit of {limits.ZIP_MEMBERS:,} files or {limits.FILE_BYTES >> 20} "
                    "MB. Export only the shapes or rows that the mission needs."
                )
            members = {}
            for entry in entries:
                # Other methods unpack a block at a time, whatever size the entry claims.
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile("it uses a compression other than deflate")
                name = entry.filename
                if name.lower().endswith((".kml", ".xml", ".rels")) and "__MACOSX" not in name:
                    with archive.open(entry) as member:
                        members[name] = member.read(entry.file_size + 1)
            return members
    except InputError:
        raise
    except _ZIP_FAULTS as error:
        raise InputError(f"{path}: cannot be unpacked ({error}). Export it again.") from None
