"""The radius of a point that stands for a circle."""

import re
from functools import lru_cache

from uav_deploy_ros.importers.account import to_settle
from uav_deploy_ros.importers.entries import known_unit
from uav_deploy_ros.importers.features import Feature, Layer
from uav_deploy_ros.importers.numbers import EITHER, leading_number, parse_number
from uav_deploy_ros.importers.units import LENGTHS_M
from uav_deploy_ros.importers.vocabulary import words_of
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError

_RADIUS = ("radius", "rayon", "raggio", "raio", "straal", "umkreis", "buffer", "радиус")
_DIAMETER = ("diameter", "durchmesser", "diametre", "diametro")
_SIZES = frozenset((*_RADIUS, *_DIAMETER))
_UNIT_KEYS = frozenset(("unit", "units", "uom", "einheit", "dimensions"))
_NOT_A_CIRCLE = frozenset(("marker", "icon", "point", "symbol", "accuracy", "error", "px"))
_WORD, _LENGTH = "|".join(sorted(_SIZES)), r"\d{1,6}(?:[ .,]\d{1,6}){0,2} ?[^\W\d]{1,10}"
_IN_WORDS = re.compile(
    rf"\b({_WORD}|r(?= ?=))(?: of| de| von| di)?\W{{0,3}}({_LENGTH}|\d[\d.,]*)"
    rf"|(?<![\w.,])({_LENGTH})(?: miles?)?[ -]({_WORD})\b"
)
_SMALLEST_PLAIN_M = 20.0
"""A radius under this that has no unit may well be in kilometres or miles."""


@lru_cache(maxsize=4096)
def _names_size(key: str) -> bool:
    words = set(words_of(key))
    sized = bool(words & _SIZES) or any(re.fullmatch("radius(k?m|nm|ft)", word) for word in words)
    return sized and not words & (_UNIT_KEYS | _NOT_A_CIRCLE)


def stated_radius(point: Feature) -> tuple[str, str] | None:
    """The name and the text of what gives its size."""
    for key, value in point.properties.items():
        if _names_size(key) and value.strip():
            return key, value
    found = _IN_WORDS.search(f"{point.name}\n{point.description}".casefold())
    return (found[1] or found[4], found[2] or found[3]) if found else None


def radius_m(layer: Layer, point: Feature, notes: list[str]) -> float | None:
    """Raises `InputError` for a radius that is given and cannot be read."""
    stated = stated_radius(point)
    if stated is None:
        return None
    key, text = stated
    place = layer.place(point)
    try:
        number, rest = leading_number(text)
        unit = _unit(layer, point, key, rest, notes)
        # 1,500 m is no metre and a half, and 1,500 km is no zone.
        small = LENGTHS_M[unit or "m"] <= 1 and EITHER.fullmatch(number)
        mark = layer.keys.decimal_mark or ("," if ("," in number) != bool(small) else ".")
        size_m = parse_number(number, mark) * LENGTHS_M[unit or "m"]
    except InputError as error:
        raise InputError(str(error).replace(str(layer.path), place, 1)) from None
    except ValueError:
        raise InputError(
            f"{place}: the radius {quoted(text)} is not a length. Correct it."
        ) from None
    size_m /= 2 if set(words_of(key)) & set(_DIAMETER) else 1
    if not 0 <= size_m <= limits.RANGE_M:
        raise InputError(
            f"{place}: the radius {quoted(text)} must be from 0 to {limits.RANGE_M / 1000:g} km."
        )
    if unit is None and 0 < size_m < _SMALLEST_PLAIN_M:
        notes.append(
            f"{place}: the radius {quoted(text)} has no unit, and is read as metres. "
            + to_settle(layer.path, "units: {radius: km}")
        )
    return size_m or None


def _unit(layer: Layer, point: Feature, key: str, rest: str, notes: list[str]) -> str | None:
    """From the value itself, else the mission, the property's name, or a property of its own."""
    if own := rest or layer.keys.units.get("radius"):
        return known_unit(" ".join(words_of(own)[:1]) or own, "length", LENGTHS_M, layer.path)
    words = [word.removeprefix("radius") for word in words_of(key)]
    if named := next(filter(LENGTHS_M.__contains__, words), None):
        return named
    if bracketed := re.search(r"[(\[](.+)[)\]]", key):
        return known_unit(bracketed[1], "length", LENGTHS_M, layer.path)
    units = {
        name: value
        for name, value in point.properties.items()
        if value.strip() and (said := set(words_of(name))) & _UNIT_KEYS
        if said <= _UNIT_KEYS | _SIZES | {"of", "measure", "distance", "length"}
    }
    if not units:
        return None
    name = min(units, key=lambda each: _SIZES.isdisjoint(words_of(each)))
    unit = known_unit(units[name], "length", LENGTHS_M, layer.path)
    if _SIZES.isdisjoint(words_of(name)) and LENGTHS_M[unit] != 1:  # It may be that of heights.
        notes.append(
            f"{layer.place(point)}: the radius is read in {unit}, as {quoted(name)} says. "
            + to_settle(layer.path, f"units: {{radius: {unit}}}")
        )
    return unit
