"""CSV, TSV and their relatives. The separator is the one that brings out a header."""

import contextlib
import csv
import re
from collections.abc import Iterator
from itertools import dropwhile, islice
from pathlib import Path

from uav_deploy_ros.importers.tables.header import (
    HEADER_ROWS,
    Row,
    Sheet,
    doubt,
    find_header,
    no_header,
)
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import limit_elements
from uav_deploy_ros.model.errors import InputError

_SEPARATORS = ",;\t|"
_HEADER_CHARACTERS = 500 * limits.COLUMNS
_HEADER_LINES = 20


def read_delimited(text: str, path: Path, keys: FileKeys) -> Sheet:
    """The table in a text, below any title."""
    limit_elements(text, "\n", "lines", path)
    head = [line[:_HEADER_CHARACTERS] for line in islice(_lines(text), HEADER_ROWS)]
    tables = [table for mark in _SEPARATORS if (table := _header_with(mark, head, path, keys))]
    if not any(len(table.place_roles) == 2 for table in tables):
        spaced = _header_with(" ", head, path, keys)
        # "lat lon" alone may be two columns, or the name of one that holds "47.1, 8.5".
        if spaced and not (tables and re.search("[,;|]", "".join(head[spaced.line :]))):
            tables.append(spaced)
    if not tables:
        raise no_header(path, next((line.strip() for line in head if line.strip()), ""))
    table = min(tables, key=lambda each: (doubt(each), -len(each.header)))
    table.rows = _rows(text, table)
    return table


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _head_rows(separator: str, head: list[str]) -> Iterator[Row]:
    """A line at a time, so that a stray quote in a title cannot swallow the header."""
    for start, line in enumerate(head):
        end = start + 1
        if line.count('"') % 2:  # A name may have line breaks in it.
            closing = (
                at for at in range(end, len(head))[:_HEADER_LINES] if head[at].count('"') % 2
            )
            end = next(closing, start) + 1
        text = " ".join(each.strip(" \n") for each in head[start:end])[:_HEADER_CHARACTERS]
        with contextlib.suppress(csv.Error):
            yield end, next(csv.reader([text], delimiter=separator, skipinitialspace=True))


def _header_with(separator: str, head: list[str], path: Path, keys: FileKeys) -> Sheet | None:
    table = find_header(path, _head_rows(separator, head), keys)
    if table:
        table.separator = separator
    return table


def _rows(text: str, table: Sheet) -> Iterator[Row]:
    padding = re.compile(rf'" +(?=[{re.escape(table.separator)}\n])')
    numbered = dropwhile(lambda item: item[0] <= table.line, enumerate(_lines(text), 1))
    lines = (line.lstrip(" ") for _, line in numbered)
    if table.separator != " ":
        lines = (padding.sub('"', line) if '" ' in line else line for line in lines)
    # Unless strict, a quote that is never closed would silently swallow the rows after it.
    reader = csv.reader(lines, delimiter=table.separator, skipinitialspace=True, strict=True)
    line = table.line + 1
    try:
        for cells in reader:
            yield line, cells
            line = table.line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{table.path}, line {line}: the row cannot be read ({error}). Check its quotes."
        ) from None
