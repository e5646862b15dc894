"""CSV, TSV and their relatives. The separator is the one that brings out a header."""

import csv
import re
from collections.abc import Iterator
from itertools import dropwhile, islice
from pathlib import Path

from uav_deploy_ros.mission.file.text import limit_elements
from uav_deploy_ros.mission.readers.header import (
    HEADER_ROWS,
    Row,
    Sheet,
    doubt,
    find_header,
    no_header,
)
from uav_deploy_ros.model.errors import InputError

_SEPARATORS = ",;\t|"
_HEADER_CHARACTERS = 20_000


def read_delimited(text: str, path: Path) -> Sheet:
    """The table in a text, below any title."""
    limit_elements(text, "\n", "lines", path)
    head = [line[:_HEADER_CHARACTERS] for line in islice(_lines(text), HEADER_ROWS)]
    tables = [table for mark in _SEPARATORS if (table := _header_with(mark, head, path))]
    if not any(len(table.place_roles) == 2 for table in tables):
        spaced = _header_with(" ", head, path)
        # "lat lon" alone may be two columns, or the name of one that holds "47.1, 8.5".
        if spaced and not (tables and any("," in line for line in head[spaced.line :])):
            tables.append(spaced)
    if not tables:
        raise no_header(path, next((line.strip() for line in head if line.strip()), ""))
    table = min(tables, key=lambda each: (doubt(each), -len(each.header)))
    table.rows = _rows(text, table)
    return table


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _header_with(separator: str, head: list[str], path: Path) -> Sheet | None:
    # A line at a time, so that a stray quote in a title cannot swallow the header.
    rows = [
        (number, next(csv.reader([line.strip(" \n")], delimiter=separator, skipinitialspace=True)))
        for number, line in enumerate(head, 1)
    ]
    table = find_header(path, rows)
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
