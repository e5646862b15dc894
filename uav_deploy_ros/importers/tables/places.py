"""Places with further values, from a table's rows or a layer's points alike."""

import re
from collections.abc import Sequence
from itertools import islice

from uav_deploy_ros.importers.coordinates import layer_degrees
from uav_deploy_ros.importers.shapes.features import Feature, Layer
from uav_deploy_ros.importers.tables import columns
from uav_deploy_ros.importers.tables.entries import Places
from uav_deploy_ros.importers.tables.header import SAMPLE_ROWS, Sheet, rank_columns
from uav_deploy_ros.importers.tables.positions import locate_rows
from uav_deploy_ros.importers.tables.vocabulary import GUESSED, naming, words_of
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame

_COMMENT = re.compile(r"```|#($|[ #]|-?\d+[.,]\d|[A-Za-z][a-z])")
"""Not #N/A or #REF!, which stand for a value that is lost, nor #12, which is a name."""
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt):?", re.IGNORECASE)
_CANDIDATES = 8


def from_layer(
    layer: Layer, points: Sequence[Feature], roles: Sequence[str], near: MapFrame | None
) -> Places:
    """The given points of a layer, with the properties that have one of `roles`."""
    path, lines = layer.path, [point.number for point in points]
    places = Places(path, layer.keys, layer.unit, lines, notes=layer.notes)
    places.mark = layer.keys.decimal_mark or "."
    samples: dict[str, list[str]] = {}
    for point in points:
        for name, value in point.properties.items():
            if len(sample := samples.setdefault(name, [])) < SAMPLE_ROWS and value.strip():
                sample.append(value)
    names = list(islice(samples, limits.COLUMNS))
    columns.refuse_absent(path, names, layer.keys)
    ranked = rank_columns(names, layer.keys)
    for role in filter(ranked.__contains__, roles):
        found = [column for rank, column in ranked[role] if rank < GUESSED]
        if role == "id":
            for name in (names[column] for column in found[:_CANDIDATES]):
                places.ids[name] = [point.properties.get(name, "") for point in points]
            continue
        if role == "count":
            # Placemarks are typed one by one, so `People` and `people` are the same property.
            spellings = {words_of(names[at]): (rank, at) for rank, at in reversed(ranked[role])}
            best = columns.count_columns(
                path, names, list(spellings.values()), lambda at: samples[names[at]], places.notes
            )
            turns = {words_of(names[at]): turn for turn, at in enumerate(best)}
            found = [at for _, at in ranked[role] if words_of(names[at]) in turns]
            found.sort(key=lambda at: turns[words_of(names[at])])
        if used := [names[column] for column in found[:_CANDIDATES]]:
            givers = [next(filter(point.properties.get, used), "") for point in points]
            places.names[role] = list(filter(None, dict.fromkeys(givers))) or used[:1]
            places.cells[role] = [
                point.properties.get(name, "") for point, name in zip(points, givers, strict=True)
            ]
    if "name" in roles and "name" not in layer.keys.columns:
        column = naming(names) or ""
        places.cells["name"] = [p.name or p.properties.get(column, "") for p in points]
    places.degrees = layer_degrees(layer, points, near)
    _pass_over(places, samples, roles)
    return places


def from_table(table: Sheet, roles: Sequence[str], near: MapFrame | None) -> Places:
    """The rows of a table, with the columns that have one of `roles`."""
    if any(table.header[limits.COLUMNS :]):
        raise InputError(f"{table.path}: over the limit of {limits.COLUMNS:,} columns. Keep fewer.")
    table.take_lower_rows()
    columns.refuse_absent(table.path, table.header, table.keys)
    axes, chosen = columns.place_columns(table)
    places = Places(table.path, table.keys, notes=table.notes)
    ids: list[int] = []
    for role in filter(table.ranked.__contains__, roles):
        ranked = [each for each in table.ranked[role] if each[1] not in chosen.values()]
        if role == "id":
            ids = [column for _, column in ranked[:_CANDIDATES]]
        elif role == "count":
            found = columns.count_columns(
                table.path, table.header, ranked, table.values, table.notes
            )
            if found:
                chosen[role] = found[0]
        elif ranked and (ranked[0][0] < GUESSED or ranked[0][1] in table.units):
            chosen[role] = table.column(role)
    if "name" in roles and "name" not in table.keys.columns:
        free = {name: at for at, name in enumerate(table.header) if at not in chosen.values()}
        if header := naming(free):
            chosen["name"] = free[header]
    for role, column in chosen.items():
        places.cells[role], places.names[role] = [], [table.header[column].strip()]
        places.units[role] = table.units.get(column, "")
    wanted = [(column, places.cells[role]) for role, column in chosen.items()]
    by_name = {table.header[column].strip(): column for column in ids}
    wanted += [(column, places.ids.setdefault(name, [])) for name, column in by_name.items()]
    _collect(table, places, wanted, [chosen[role] for role in axes])
    locate_rows(places, axes, table.separator, near)
    unused = {
        name.strip() or f"column {at + 1}": table.values(at)
        for at, name in enumerate(table.header[: limits.COLUMNS])
        if at not in chosen.values() and (name.strip() or (at and table.values(at)))
    }
    _pass_over(places, unused, roles)
    return places


def _pass_over(places: Places, samples: dict[str, list[str]], roles: Sequence[str]) -> None:
    used = {name for names in places.names.values() for name in names}
    unused = {name: values for name, values in samples.items() if name not in used}
    places.passed_over = list(islice(unused, limits.COLUMNS))
    if "count" in roles and "count" not in places.cells and "count" not in places.keys.columns:
        columns.note_uncounted(places.path, unused, places.notes)


def _collect(
    table: Sheet, places: Places, wanted: list[tuple[int, list[str]]], axes: list[int]
) -> None:
    width, total_line = len(table.header), None
    names = [table.header[axis].strip() for axis in axes]
    for line, cells in table.rows:
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        first = next(filter(None, map(str.strip, cells)), None)
        if first is None:
            continue
        if total_line is not None and not first.startswith("```"):
            raise InputError(f"{table.path}, line {total_line}: a total among the rows. Remove it.")
        if not first[-1].isdigit() or first[0] == "#":
            if _TOTAL.fullmatch(first):
                total_line = line
                places.notes.append(f"{table.path}, line {line}: the totals row is passed over.")
                continue
            if _is_decoration(first, [cells[axis].strip() for axis in axes], names):
                continue
        if len(cells) > width and "".join(cells[width:]).strip():
            raise InputError(
                f"{table.path}, line {line}: has {len(cells)} cells, and the header has {width}. "
                "Name every column, and put quotes around a value that holds the separator, "
                "such as a number with a decimal comma."
            )
        if len(places.lines) == limits.CLIENTS:
            raise InputError(
                f"{table.path}: over the limit of {limits.CLIENTS:,} rows. "
                "Merge nearby places into one row with a count."
            )
        places.lines.append(line)
        for column, values in wanted:
            values.append(cells[column])
    if not places.lines:
        raise InputError(f"{table.path}: has no rows below the header on line {table.line}.")


def _is_decoration(first: str, place: list[str], names: list[str]) -> bool:
    """A comment, the rule under a Markdown header, or the header again in two joined files."""
    if _COMMENT.match(first) and not all(re.match(r"[^#]*\d", cell) for cell in place):
        return True
    if all(re.fullmatch(":?[-=]{3,}:?", cell) for cell in (first, *place)):
        return True
    return [cell.lstrip("\ufeff") for cell in place] == names
