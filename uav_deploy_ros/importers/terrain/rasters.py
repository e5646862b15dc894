"""Opening the rasters of an elevation file, packed or not, so that GDAL reaches nothing else.

GDAL follows what a file or its neighbours name, as far as the network. So it sees each raster in
a folder that holds only the companions listed here, and through drivers that name no source.
"""

import gzip
import os
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import filterfalse
from pathlib import Path, PurePosixPath
from typing import IO, Any

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import decode, quoted
from uav_deploy_ros.model.errors import InputError

_DRIVERS = ["GTiff", "SRTMHGT", "DTED", "AAIGrid"]
_FORMATS = "GeoTIFF, SRTM .hgt, DTED or ASCII grid"
_SUFFIXES = (".tif", ".tiff", ".hgt", ".dt0", ".dt1", ".dt2", ".asc")
_COMPANIONS = (".prj", ".tfw", ".tifw", ".wld", ".aux.xml")
_HEADER = re.compile(r"\s*(ncols|nrows|[xy]llc|cellsize|d[xy]|nodata)", re.IGNORECASE)
_NUMBER = re.compile(r"(?i)([-+]?(\d+([.,]\d*)?|\.\d+)(e[-+]?\d+)?|-?nan|null),?|\x1a")
_THOUSANDS = re.compile(r"(?<!\S)[1-9][.,]\d{3}(?!\S)")
_CACHE_BYTES = 32 * 2**20


@contextmanager
def rasters_in(path: Path) -> Iterator[Iterator[Any]]:
    """The rasterio datasets in a file, each open in its turn. A zip may hold several."""
    import rasterio
    from rasterio.errors import NotGeoreferencedWarning, RasterioError

    try:
        with (
            tempfile.TemporaryDirectory(prefix="uav-terrain-") as scratch,
            rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            yield _opened(path, Path(scratch))
    except (RasterioError, zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(f"{path}: is damaged or cut short. Copy or download it again.") from error
    except FileNotFoundError as error:
        raise InputError(f"{path}: there is no such file.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read or unpacked: {error.strerror}.") from error


def _opened(path: Path, scratch: Path) -> Iterator[Any]:
    from rasterio.errors import RasterioIOError
    from rasterio.io import DatasetReader

    for file in _set_apart(path, scratch):
        if file.suffix == ".asc":
            _without_mark(file, path)
        try:
            raster = DatasetReader(str(file), driver=_DRIVERS)
        except RasterioIOError as error:
            named = " An SRTM tile keeps its name, such as N46E009.hgt." * (file.suffix == ".hgt")
            named += " A grid starts with ncols, and has spaces between its numbers." * (
                file.suffix == ".asc"
            )
            raise InputError(f"{path}: is not a whole {_FORMATS} file.{named}") from error
        with raster:
            if raster.tags(ns="OVERVIEWS"):
                raise InputError(f"{path}: refers to another file. Save it as a plain GeoTIFF.")
            if raster.driver == "AAIGrid":
                _refuse_slips(file, raster.width * raster.height, path)
            yield raster


def _without_mark(grid: Path, path: Path) -> None:
    """GDAL knows no byte-order mark, which Windows editors add."""
    with grid.open("rb") as file:
        marked = file.read(2) in (b"\xef\xbb", b"\xff\xfe", b"\xfe\xff")
    if marked:
        text = decode(grid.read_bytes(), path)
        grid.unlink()  # It may be a link to the crew's own file.
        grid.write_text(text, "utf-8")


def _refuse_slips(grid: Path, posts: int, path: Path) -> None:
    """In an ASCII grid GDAL reads a word as 0 and 1,200 as 1.2, and closes up over a gap."""
    found, grouped, decimals, large = 0, "", False, False
    with grid.open(encoding="latin-1") as lines:
        for number, line in enumerate(lines, 1):
            header = not found and _HEADER.match(line)
            words = line.split()[1:] if header else line.split()
            if bad := next(filterfalse(_NUMBER.fullmatch, words), None):
                raise InputError(
                    f"{path}, line {number}: {quoted(bad)} is no plain number. Part the numbers "
                    "with spaces, and write them with no thousands separators."
                )
            if not header:
                found += len(words)
            if not (header or decimals):
                rest, count = _THOUSANDS.subn("", line)
                grouped = line if count else grouped
                decimals, large = (
                    "." in rest or "," in rest,
                    large or bool(re.search(r"\d{3}", rest)),
                )
    if grouped and not decimals and (large or "," in grouped):
        raise InputError(f"{path}: its heights seem to have thousands separators. Remove them.")
    if found != posts:
        raise InputError(
            f"{path}: has {found:,} heights, and its header says {posts:,}. Export it again."
        )


def _set_apart(path: Path, scratch: Path) -> Iterator[Path]:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a file. Name each tile, in a list.")
    with path.open("rb") as file:
        mark = file.read(4)
    if mark == b"PK\x03\x04":
        yield from _unzipped(path, scratch)
        return
    packed = mark.startswith(b"\x1f\x8b")
    name = path.stem if packed and path.suffix.lower() == ".gz" else path.name
    target = scratch / _plain(name)
    if packed:
        with gzip.open(path) as stream:
            _unpack(stream, target, path)
    else:
        target.symlink_to(path.resolve())
    beside = os.listdir(path.parent) if os.access(path.parent, os.R_OK) else []  # noqa: PTH208
    for other, ending in _companions(name, beside, path):
        target.with_name(target.stem + ending).symlink_to((path.parent / other).resolve())
    yield target


def _unzipped(path: Path, scratch: Path) -> Iterator[Path]:
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if not PurePosixPath(name).match("._*")]
        rasters = sorted(name for name in names if name.lower().endswith(_SUFFIXES))
        # ASTER and ALOS put counts and masks beside the heights.
        heights = [name for name in rasters if name.lower().endswith(("_dem.tif", "_dsm.tif"))]
        if not rasters or len(names) > limits.ZIP_MEMBERS:
            raise InputError(f"{path}: holds no {_FORMATS} file, or too many. Unpack the model.")
        for name in heights or rasters:
            with tempfile.TemporaryDirectory(dir=scratch) as folder:
                target = Path(folder, _plain(PurePosixPath(name).name))
                for member, ending in [(name, target.suffix), *_companions(name, names, path)]:
                    try:
                        stream = archive.open(member)
                    except (RuntimeError, NotImplementedError) as error:
                        raise InputError(
                            f"{path}: has a password or an unusual packing. Unpack it first."
                        ) from error
                    with stream:
                        _unpack(stream, target.with_name(target.stem + ending), path)
                yield target


def _plain(name: str) -> str:
    """Only an SRTM tile's name means anything: it says where the tile lies."""
    suffix = PurePosixPath(name).suffix.lower()
    if suffix == ".hgt" and name[:7].isalnum() and name[:7].isascii():
        return name[:7] + suffix
    return "model" + (suffix if suffix in _SUFFIXES else ".tif")


def _companions(name: str, others: list[str], path: Path) -> list[tuple[str, str]]:
    """The files that say where a raster lies, each with the ending that GDAL looks for."""
    by_lower = {other.lower(): other for other in others}
    whole, suffix = name.lower(), PurePosixPath(name).suffix.lower()
    if f"{whole}.msk" in by_lower:
        raise InputError(f"{path}: has its holes in a .msk file. Save it with a nodata value.")
    found = []
    for ending in _COMPANIONS:
        added = ending == ".aux.xml"
        if other := by_lower.get((whole if added else whole.removesuffix(suffix)) + ending):
            found.append((other, PurePosixPath(_plain(f"_{suffix}")).suffix * added + ending))
    return found


def _unpack(stream: IO[bytes] | gzip.GzipFile, target: Path, path: Path) -> None:
    with target.open("wb") as file:
        while chunk := stream.read(2**20):
            file.write(chunk)
            if file.tell() > limits.UNPACKED_MODEL_BYTES:
                raise InputError(
                    f"{path}: unpacks to over {limits.UNPACKED_MODEL_BYTES // 2**30} GB. "
                    "Unpack it yourself, and name the file inside."
                )
