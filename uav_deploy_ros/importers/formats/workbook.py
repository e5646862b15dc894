"""xlsx workbooks."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

import openpyxl

from uav_deploy_ros.importers.account import guess, in_yaml
from uav_deploy_ros.importers.numbers import as_text
from uav_deploy_ros.importers.tables.header import (
    HEADER_ROWS,
    Row,
    Sheet,
    find_header,
    no_header,
)
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError

_SHEET_ROWS = 2**20
_SHEET_CELLS = 100_000_000


def read_workbook(content: bytes, members: dict[str, bytes], path: Path, keys: FileKeys) -> Sheet:
    """The first sheet that has places, visible sheets first. `members` is the unpacked markup."""
    if any(b"<!DOCTYPE" in member.replace(b"\0", b"") for member in members.values()):
        raise InputError(f"{path}: declares XML entities, which are not read. Save it again.")
    with _damage_named(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They are about styles and features that we do not read.
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
    found, first_line = [], ""
    sheets = [sheet for sheet in book.worksheets if keys.sheet in (None, sheet.title)]
    if keys.sheet is not None and not sheets:
        names = ", ".join(map(quoted, book.sheetnames))
        raise InputError(f"{path}: has no sheet {quoted(keys.sheet)}. Name one of {names}.")
    for sheet in sorted(sheets, key=lambda each: each.sheet_state != "visible"):
        rows = _rows(sheet, path)
        head = list(islice(rows, HEADER_ROWS))
        first_line = first_line or (",".join(head[0][1]) if head else "")
        if table := find_header(path, head, keys):
            table.rows = chain([row for row in head if row[0] > table.line], rows)
            found.append((sheet.title, table))
    if not found:
        raise no_header(path, first_line)
    (title, table), *others = sorted(found, key=lambda item: len(item[1].place_roles) == 1)
    for other, _ in others:
        what = f"only the sheet {quoted(title)} is read, and {quoted(other)} is passed over"
        table.notes.append(guess(path, what, path, f"sheet: {in_yaml(title)}"))
    return table


@contextmanager
def _damage_named(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file.
        raise InputError(
            f"{path}: the workbook is damaged ({quoted(error)}). Save it again, or as CSV."
        ) from None


def _rows(sheet: Any, path: Path) -> Iterator[Row]:
    cells = 0
    with _damage_named(path):
        sheet.reset_dimensions()  # Many writers state a wrong size, and rows past it would be lost.
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            cells += len(values)
            if line > _SHEET_ROWS or cells > _SHEET_CELLS:
                raise InputError(f"{path}: the sheet is over the size limit. Save it as CSV.")
            if values.count(None) < len(values):
                yield line, [as_text(value) for value in values[: limits.COLUMNS + 1]]
