"""Choosing columns by their names and by what they hold. Each guess leaves a note."""

import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from uav_deploy_ros.importers.account import guess, in_yaml
from uav_deploy_ros.importers.numbers import SIDES, leading_number, parse_number
from uav_deploy_ros.importers.tables.header import STATED, Sheet, no_header
from uav_deploy_ros.importers.tables.vocabulary import (
    GUESSED,
    SURE,
    may_count,
    part_of,
    role_of,
    words_of,
)
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError

_LETTERS = {"latitude": ("N", "S"), "longitude": ("E", "W", "O")}
_NAMES_LISTED = 12


def listed(names: Iterable[str], most: int = _NAMES_LISTED) -> str:
    """Names for a message."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def refuse_absent(path: Path, names: Sequence[str], keys: FileKeys) -> None:
    """A column that the mission names must be there."""
    present = set(map(words_of, names))
    for role, name in keys.columns.items():
        if name is not None and words_of(name) not in present:
            raise InputError(
                f"{path}: has no column {quoted(name)}, which the mission's `files` gives as the "
                f"{role}. Name one of {listed(filter(None, names))}."
            )


def place_columns(table: Sheet) -> tuple[tuple[str, ...], dict[str, int]]:
    """The way in which places are given, and the column of each of its roles and helpers."""
    if "position" in table.ranked:  # "Location" is as often an address.
        table.ranked["position"] = [
            (rank, column)
            for rank, column in table.ranked["position"]
            if rank == STATED or any(re.search(r"\d{3}|\d[.,°]\d", v) for v in table.values(column))
        ] or table.ranked["position"]
    if not table.ways:
        raise no_header(table.path, ",".join(table.header))
    filled = (
        way
        for way in table.ways
        if all(any(table.values(column) for _, column in table.ranked[role]) for role in way)
    )
    axes = next(filled, table.place_roles)
    chosen = {role: table.column(role) for role in axes}
    if axes[0] == "latitude":
        for axis in axes:
            chosen |= _parts(table, axis, chosen)
        bare = [axis for axis in axes if f"{axis}_minutes" not in chosen]
        if len(bare) == 1 and all(map(str.isdigit, table.values(chosen[bare[0]]))):
            raise InputError(
                f"{table.path}, line {table.line}: the {bare[0]} has whole degrees, and no column "
                f"gives its minutes. Name that column `{bare[0]} min`."
            )
        return axes, chosen | _sides(table, chosen)
    if "crs" in table.ranked:
        chosen["crs"] = table.column("crs")
    elif "utm_zone" in table.ranked and axes != ("position",):
        zones = table.values(column := table.column("utm_zone"))
        sizes = (_size(value) for role in axes for value in table.values(chosen[role]))
        if axes[0] == "easting" or (zones and max(sizes, default=0) > 1e5):
            chosen["utm_zone"] = column
            for at, name in enumerate(table.header):
                if words_of(name)[-1:] in (("hemisphere",), ("ns",), ("band",), ("letter",)):
                    chosen["utm_side"] = at
    return axes, chosen


def _axis_named(name: str) -> str | None:
    found = role_of(name)
    return found[0] if found and found[0] in _LETTERS else None


def _mostly(holds: Callable[[str], bool], cells: list[str]) -> bool:
    """A bad cell must not change what its column is taken for. It is refused by its line."""
    return bool(cells) and 2 * sum(map(holds, cells)) >= len(cells)


def _is_whole(cell: str) -> bool:
    exponent = re.fullmatch(r"(?i)[-+]?[\d.]+e[-+]?\d+", cell)
    return _size(cell) % 1 == 0 if exponent else bool(re.fullmatch(r"\D*\d+([.,]0+)?\D*", cell))


def _parts(table: Sheet, axis: str, chosen: dict[str, int]) -> dict[str, int]:
    """The columns of minutes and seconds that go with a column of whole degrees."""
    parts: dict[str, int] = {}
    last = chosen[axis]
    for part in ("minutes", "seconds"):
        if not _mostly(_is_whole, table.values(last)):
            break
        for column, name in enumerate(table.header[: limits.COLUMNS]):
            beside = column == last + 1 and len(words_of(name)) <= 1  # Not `Height (m)`.
            named = part_of(name) == part and (beside or _axis_named(name) == axis)
            if (named or (beside and not name.strip())) and column not in chosen.values():
                if not _mostly(lambda cell: _size(cell) >= 0, table.values(column)):
                    continue
                parts[f"{axis}_{part}"] = last = column
                break
        else:
            break
    return parts


def _sides(table: Sheet, chosen: dict[str, int]) -> dict[str, int]:
    """The columns of hemisphere letters."""
    named: dict[str, int] = {}
    nearby: dict[str, int] = {}
    doubtful = []
    for column, name in enumerate(table.header[: limits.COLUMNS]):
        values = {value.lower() for value in table.values(column)}
        if not values or column in chosen.values():
            continue
        letters = {SIDES.get(value, value.upper()) for value in values}
        says_side = part_of(name) == "side"
        vague = not {"dir", "direction", "ref"}.isdisjoint(words_of(name))
        if says_side and not vague and all(re.fullmatch("[ns].?[ew]", v) for v in values):
            return {"both_sides": column}
        for axis, allowed in _LETTERS.items():
            own = [at for role, at in chosen.items() if role.startswith(axis)]
            beside = column in (min(own) - 1, max(own) + 1)
            if says_side and _axis_named(name) == axis and not re.search(r"\d", "".join(values)):
                named[f"{axis}_side"] = column
            elif letters.issubset(allowed):
                if (says_side and (beside or not vague)) or (beside and not name.strip()):
                    named.setdefault(f"{axis}_side", column)
                elif beside:
                    nearby[f"{axis}_side"] = column
                if letters - {"N", "E"}:
                    doubtful.append(column)
    if len(nearby | named) == 2 and (guessed := nearby.keys() - named.keys()):
        named = nearby | named
        names = listed(table.header[named[role]] for role in sorted(guessed))
        table.notes.append(f"{table.path}: the letters in {names} are read as hemispheres.")
    if len(named) < 2 and (unused := [at for at in doubtful if at not in named.values()]):
        table.notes.append(
            f"{table.path}: the letters in {listed(table.header[at] for at in unused)} are not "
            "read as hemispheres. If they are, name the column N/S or E/W."
        )
    return named


def _size(text: str) -> float:
    """Roughly, whatever its marks. -1 for what is no number."""
    try:
        return abs(parse_number(leading_number(text)[0], "."))
    except ValueError:
        return -1.0


def count_columns(
    path: Path,
    names: Sequence[str],
    ranked: Sequence[tuple[int, int]],
    values: Callable[[int], list[str]],
    notes: list[str],
) -> list[int]:
    """The columns that may count people, best first. Of equals, the one that counts most."""
    sizes = {column: list(map(_size, values(column))) for _, column in ranked}
    fitting = [
        (not sizes[column], rank, -sum(sizes[column]), column)
        for rank, column in ranked
        if rank <= SURE or _mostly(lambda cell: _size(cell) >= 0, values(column))
    ]
    fitting.sort()
    if fitting and (len(fitting) > 1 or fitting[0][1] == GUESSED) and fitting[0][1] != STATED:
        best, *others = (names[column] for *_, column in fitting)
        what = f"people are counted by {quoted(best)}" + f", ahead of {listed(others)}" * bool(
            others
        )
        notes.append(guess(path, what, path, f"columns: {{count: {in_yaml(best)}}}"))
    return [column for *_, column in fitting]


def note_uncounted(path: Path, unused: dict[str, list[str]], notes: list[str]) -> None:
    """With no count, name the columns of numbers that could have been one."""
    names = [
        name
        for name, values in unused.items()
        if may_count(name) and _mostly(lambda cell: _size(cell) >= 0, values)
        if len(values) < 3 or values != [str(row) for row in range(1, len(values) + 1)]
    ]
    if names:
        what = f"each place counts as 1 client, and the numbers in {listed(names)} are not used"
        what += " (`count: null` confirms that)"
        notes.append(guess(path, what, path, f"columns: {{count: {in_yaml(names[0])}}}"))
