"""Finding a table's header, which may take several rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice, zip_longest
from pathlib import Path

from uav_deploy_ros.importers import units
from uav_deploy_ros.importers.account import in_yaml, to_settle
from uav_deploy_ros.importers.numbers import SIDES
from uav_deploy_ros.importers.tables.vocabulary import GUESSED, HXL_TAG, part_of, role_of, words_of
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError

Row = tuple[int, Sequence[str]]
"""A line number and the cells on it."""

HEADER_ROWS = 100
"""How far down the header may be."""
SAMPLE_ROWS = 200
"""How many rows are looked at to tell what a column holds."""
STATED = -1
"""The rank of a column that the mission names."""
PLACE_COLUMNS = (
    ("latitude", "longitude"),
    ("x_m", "y_m"),
    ("x", "y"),
    ("easting", "northing"),
    ("position",),
)
"""The ways to give a place. A file that has several is read by the first that is filled in."""
_UNIT_WORDS = {
    *chain(units.LENGTHS_M, units.ANGLES_DEG, units.PACKED, SIDES),
    *("decimal", "dec", "d", "dms", "ddm", "grad", "grados", "degres", "wgs", "84", "wgs84"),
    *("unit", "units", "float", "double", "number", "mm", "mmm", "mmmm", "ss"),
}


def rank_columns(
    names: Sequence[str], keys: FileKeys, tags: Sequence[str] = ()
) -> dict[str, list[tuple[int, int]]]:
    """For each role, the rank and number of each column that may hold it, best first."""
    stated = {words_of(name): role for role, name in keys.columns.items() if name is not None}
    ranked: dict[str, list[tuple[int, int]]] = {}
    for column, (name, tag) in enumerate(zip_longest(names[: limits.COLUMNS], tags, fillvalue="")):
        if stated and name and words_of(name) in stated:
            ranked.setdefault(stated[words_of(name)], []).append((STATED, column))
        elif re.search(r"[^\W\d]", name + tag):
            found = [each for each in (role_of(tag), role_of(name)) if each]
            if found and found[0][0] not in keys.columns:
                role = found[0][0]
                rank = min(rank for other, rank in found if other == role)
                ranked.setdefault(role, []).append((rank, column))
    return {role: sorted(columns) for role, columns in ranked.items()}


@dataclass
class Sheet:
    """The rows below a header. They can be read once."""

    path: Path
    line: int
    header: Sequence[str]
    keys: FileKeys
    ranked: dict[str, list[tuple[int, int]]]
    rows: Iterator[Row]
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    units: dict[int, str] = field(default_factory=dict)
    """What a row of units says of each column."""

    @property
    def ways(self) -> list[tuple[str, ...]]:
        """The sets of columns by which places could be given, the mission's choice first."""
        ways = [roles for roles in PLACE_COLUMNS if self.ranked.keys() >= set(roles)]
        return sorted(ways, key=lambda roles: self.keys.columns.keys().isdisjoint(roles))

    @property
    def place_roles(self) -> tuple[str, ...]:
        return next(iter(self.ways), ())

    @cached_property
    def sample(self) -> list[Sequence[str]]:
        """The first rows that are no comment, which stay among `rows`."""
        head = list(islice(self.rows, SAMPLE_ROWS))
        self.rows = chain(head, self.rows)
        rows = (cells for _, cells in head if cells and list(cells) != list(self.header))
        return [cells for cells in rows if not re.match(r"#\D|```|(?i:total|sum)\w*:?$", cells[0])]

    def values(self, column: int) -> list[str]:
        """The cells of the sample that are filled in."""
        cells = (row[column].strip() for row in self.sample if column < len(row))
        return [cell for cell in cells if cell]

    def column(self, role: str) -> int:
        """The one column with this role. Of several, one that is empty does not count."""
        ranked = [each for each in self.ranked[role] if self.values(each[1])] or self.ranked[role]
        first, *others = (column for rank, column in ranked if rank == ranked[0][0])
        if others:
            raise InputError(
                f"{self.path}, line {self.line}: both {quoted(self.header[first])} and "
                f"{quoted(self.header[others[0]])} could be the {role}. Rename or remove one. "
                + to_settle(self.path, f"columns: {{{role}: {in_yaml(self.header[first])}}}")
            )
        return first

    def take_lower_rows(self) -> None:
        """Take in the rows below the names that belong to them: tags, units and parts."""
        tags: Sequence[str] = ()
        for line, given in islice(self.rows, HEADER_ROWS):
            cells = [cell.strip() for cell in given[: limits.COLUMNS]]
            filled = list(filter(None, cells))
            if sum(bool(HXL_TAG.fullmatch(cell)) for cell in filled) > max(1, len(filled) / 2):
                tags = cells
            elif filled and self._describes(cells):
                self._join(cells)
            elif filled:
                self.rows = chain([(line, given)], self.rows)
                break
        self.ranked = rank_columns(self.header, self.keys, tags)

    def _describes(self, cells: list[str]) -> bool:
        below = dict(enumerate(cells))
        place = [below.get(self.ranked[role][0][1], "") for role in self.place_roles]
        if any(re.fullmatch(r"[-+]?[1-9][\d.,]*", cell) for cell in cells):
            return False
        if any(map(words_of, place)) or "°" in place[0]:
            return all(_UNIT_WORDS.issuperset(words_of(cell)) for cell in place)
        named = [(name.strip(), below.get(at, "")) for at, name in enumerate(self.header)]
        stated = {*units.BYTES_MB, *units.TIMES_S, *units.COUNTS}
        merged = any(cell and not name for name, cell in named[1:])
        return merged or all(stated.issuperset(words_of(cell)) for cell in cells)

    def _join(self, cells: list[str]) -> None:
        """A name that is merged over several columns stands only in the first of them."""
        pairs = list(zip_longest(map(str.strip, self.header), cells, fillvalue=""))
        header, over = [], ""
        for column, (name, cell) in enumerate(pairs):
            next_name, next_cell = pairs[column + 1] if column + 1 < len(pairs) else ("", "")
            spans = name in ("", over) or (next_cell and next_name in ("", name))
            over = name or over
            header.append(f"{over} {cell}" if cell and spans else name)
            if not spans:
                self.units[column] = cell
        self.header = header


def find_header(path: Path, rows: Iterable[Row], keys: FileKeys) -> Sheet | None:
    """The likeliest header among the first rows, as a table that has no rows yet."""
    tables: list[Sheet] = []
    above: Sequence[str] = ()
    for line, cells in rows:
        # A name that is merged over two rows stands in the upper one.
        names = [
            upper if not name.strip() and role_of(upper) and not part_of(upper) else name
            for name, upper in zip(cells, chain(above, [""] * len(cells)), strict=False)
        ]
        table, above = Sheet(path, line, names, keys, rank_columns(names, keys), iter(())), cells
        if len(table.place_roles) == 2:
            return table
        if table.place_roles:
            tables.append(table)
    return min(tables, key=doubt, default=None)


def doubt(table: Sheet) -> tuple[int, ...]:
    """Sorts the real header before a title that mentions a location."""
    if len(table.place_roles) == 2:
        return 0, table.line
    return 1, table.ranked["position"][0][0] == GUESSED, -len(table.ranked)


def no_header(path: Path, first_line: str) -> InputError:
    """The error for a table in which no row names the place columns."""
    return InputError(
        f"{path}: no row names the columns latitude and longitude, or x_m and y_m. "
        f"The file starts with {quoted(first_line)}. Add such a header, or rename the columns. "
        + to_settle(path, "columns: {latitude: NAME, longitude: NAME}")
    )
