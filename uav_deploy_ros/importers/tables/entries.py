"""The entries of a file as text by role, and their values in our units."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeVar

import numpy as np

from uav_deploy_ros.importers.account import TableUse, guess
from uav_deploy_ros.importers.numbers import leading_number, parse_number
from uav_deploy_ros.importers.tables.vocabulary import words_of
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.errors import InputError

Value = TypeVar("Value")
Quantity = Literal["angle", "length", "data", "time", "radius"]


@dataclass
class Places:
    """Exactly one of `degrees` and `metres` is set once the file is read."""

    path: Path
    keys: FileKeys
    unit: str = "line"
    lines: list[int] = field(default_factory=list)
    cells: dict[str, list[str]] = field(default_factory=dict)
    """The text of each role that the file has, for every entry."""
    ids: dict[str, list[str]] = field(default_factory=dict)
    """By name, the columns that may say whose an entry is, likeliest first."""
    names: dict[str, list[str]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    """What a row of units says of each role."""
    passed_over: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    degrees: Floats | None = None
    metres: Floats | None = None
    mark: str | None = "."
    """The file's decimal mark, where that is known."""

    def locate(self, entry: int) -> str:
        """Where an entry is, for a message."""
        return f"{self.path}, {self.unit} {self.lines[entry]}"

    def guess(self, what: str, keys: str) -> None:
        """Note a guess, and the keys that would settle it."""
        self.notes.append(guess(self.path, what, self.path, keys))

    def use(self, people: float) -> TableUse:
        used = {name for names in self.names.values() for name in names}
        unused = [name for name in self.passed_over if name not in used]
        return TableUse(str(self.path), self.names, unused, len(self.lines), people)

    def error(self, entry: int, role: str, problem: str) -> InputError:
        """The error for one value."""
        text = self.cells[role][entry].strip()
        if not text:
            return InputError(f"{self.locate(entry)}: {role} is empty. Fill it in.")
        return InputError(f"{self.locate(entry)}: {role} {quoted(text)} {problem}.")

    def require(self, role: str, good: Bools, problem: str) -> None:
        if not good.all():
            raise self.error(int(np.argmin(good)), role, f"{problem}. Correct it")

    def parse(self, role: str, parser: Callable[[str], Value]) -> list[Value]:
        """Every value of a role, by a parser that raises ValueError."""
        values: list[Value] = []
        try:
            values.extend(map(parser, self.cells[role]))
        except ValueError as problem:
            raise self.error(len(values), role, str(problem)) from None
        return values

    def words(self, role: str) -> tuple[str, ...]:
        """Of a role's name, and of its cell in a row of units."""
        return words_of(self.names.get(role, [""])[0]) + words_of(self.units.get(role, ""))

    def unit_of(self, role: str, quantity: Quantity, known: Mapping[str, object]) -> str | None:
        """The unit that the mission states, else a row of units, else the column's name."""
        if stated := self.keys.units.get(quantity):
            return known_unit(stated, quantity, known, self.path)
        name, below = self.names.get(role, [""])[0], self.units.get(role, "")
        named, given = (
            next((word for word in reversed(words) if word in known), None)
            for words in (words_of(name), words_of(below))
        )
        if words_of(below) and quantity in ("length", "data"):
            known_unit(below, quantity, known, self.path)
        if named and given and known[named] != known[given]:
            self.guess(
                f"the units of {quoted(name)} disagree, and the row's {quoted(below)} is taken",
                f"units: {{{quantity}: {given}}}",
            )
        return given or named

    def numbers(
        self, role: str, factors: Mapping[str, float] | None = None, unit: str | None = None
    ) -> Floats:
        """Every value of a role, times the factor of its own unit or else of `unit`."""
        usual = factors[unit] if factors and unit else 1.0
        plain = plain_numbers(self.cells[role]) if self.mark != "," else None
        if plain is not None:
            return np.asarray(plain.clip(-1e100, 1e100) * usual)

        def parse(text: str) -> float:
            if factors and text.rstrip()[-1:].isalpha():
                number, own = leading_number(text)
                if own.casefold() in factors:
                    return parse_number(number, self.mark) * factors[own.casefold()]
            return parse_number(text, self.mark) * usual

        return np.array(self.parse(role, parse)).clip(-1e100, 1e100)


def known_unit(text: str, quantity: str, known: Mapping[str, object], path: Path) -> str:
    """A unit as its table has it."""
    units = [word for word in words_of(text) if word in known]
    if len({known[unit] for unit in units}) != 1:
        usual = {factor: name for name, factor in reversed(list(known.items()))}
        raise InputError(
            f"{path}: {quoted(text)} is not a known unit of {quantity}. "
            f"Use one of {', '.join(reversed(usual.values()))}."
        )
    return units[0]


def plain_numbers(cells: list[str]) -> Floats | None:
    """The quick way, for a column that holds nothing but ordinary numbers."""
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return values if np.isfinite(values).all() and "_" not in "".join(cells) else None
