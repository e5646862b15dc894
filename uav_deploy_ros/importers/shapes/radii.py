"""The radius of a point that stands for a circle, and the buffer around a line or a polygon."""

import contextlib
import re
from functools import lru_cache

from uav_deploy_ros.importers.account import NO_KEYS, guess, to_settle
from uav_deploy_ros.importers.numbers import EITHER, leading_number, parse_number
from uav_deploy_ros.importers.shapes.features import Feature, Layer
from uav_deploy_ros.importers.tables.entries import known_unit
from uav_deploy_ros.importers.tables.vocabulary import words_of
from uav_deploy_ros.importers.units import LENGTHS_M
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError

_RADIUS = ("radius", "rayon", "raggio", "raio", "straal", "umkreis", "buffer", "радиус")
_DIAMETER = ("diameter", "durchmesser", "diametre", "diametro")
_SIZES = frozenset((*_RADIUS, *_DIAMETER))
_BUFFER = re.compile(r"(?i)[bp]uffer")
_JOINED = re.compile(r"\w*(radius|radii|[bp]uffer|umkreis)\w*")
"""As in Schutzradius, or Bufferzone."""
_HEIGHT = re.compile(r"(?i)alt|elev|height|h(ö|oe)he|upper|lower|limit|ceiling|floor")
_UNIT_KEYS = frozenset(("unit", "units", "uom", "einheit", "dimensions"))
_NOT_A_CIRCLE = frozenset(("marker", "icon", "point", "symbol", "accuracy", "error", "px"))
_WORD = "|".join([*sorted(_SIZES), "buffer ?zone"])
_LENGTH = r"\d{1,6}(?:[ .,]\d{1,6}){0,2} ?[^\W\d]{1,10}"
_IN_WORDS = re.compile(
    rf"\b({_WORD}|r(?= ?=))(?: of| de| von| di)?\W{{0,3}}({_LENGTH}|\d[\d.,]*)"
    rf"|(?<![\w.,])({_LENGTH})(?: miles?)?[ -]({_WORD})\b"
)
_SMALLEST_PLAIN_M = 20.0
"""A radius under this that has no unit may well be in kilometres or miles."""


@lru_cache(maxsize=4096)
def _names_size(key: str) -> bool:
    words = set(words_of(key))
    sized = bool(words & _SIZES) or any(map(_JOINED.fullmatch, words))
    return sized and not words & (_UNIT_KEYS | _NOT_A_CIRCLE)


def stated_sizes(feature: Feature, keys: FileKeys = NO_KEYS) -> list[tuple[str, str]]:
    """The name and the text of all that gives a point its radius, or another shape a buffer."""
    given = [(key, value) for key, value in feature.properties.items() if value.strip()]
    if "radius" in keys.columns:
        return [(key, value) for key, value in given if key == keys.columns["radius"]]
    sizes = [(key, value) for key, value in given if _names_size(key)]
    if feature.kind != "point":  # The radius of a polygon is that of the circle which it draws.
        return [(key, text) for key, text in sizes if _BUFFER.search(key) and text[0].isdigit()]
    in_words = _IN_WORDS.finditer(f"{feature.name}\n{feature.description}".casefold())
    return sizes or [(found[1] or found[4], found[2] or found[3]) for found in in_words]


def radius_m(layer: Layer, feature: Feature) -> tuple[float, str]:
    """The largest size that a feature states, or 0, and any reason why its unit is in doubt."""
    sizes = (_size_m(layer, feature, *size) for size in stated_sizes(feature, layer.keys))
    return max(sizes, default=(0.0, ""))


def other_length_m(feature: Feature) -> tuple[float, str]:
    """The longest length under a name that we do not know, or 0, and that name."""
    lengths_m = [(0.0, "")]
    for key, text in feature.properties.items():
        with contextlib.suppress(ValueError, LookupError):
            number, rest = leading_number(text)
            factor = LENGTHS_M[(words_of(rest) or words_of(key)[-1:])[0]]
            size_m = max(parse_number(number, mark) for mark in ".,") * factor
            lengths_m += [(min(size_m, limits.RANGE_M), key)] * (not _HEIGHT.search(key))
    return max(lengths_m)


def _size_m(layer: Layer, point: Feature, key: str, text: str) -> tuple[float, str]:
    place = layer.place(point)
    try:
        number, rest = leading_number(text)
        unit = _unit(layer, point, key, rest)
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
    doubtful = unit is None and 0 < size_m < _SMALLEST_PLAIN_M
    return size_m, doubtful * (
        f"{place}: the {quoted(key)} of {quoted(text)} has no unit, and could be metres, "
        f"kilometres or miles. Write its unit. {to_settle(layer.path, 'units: {radius: m}')}"
    )


def _unit(layer: Layer, point: Feature, key: str, rest: str) -> str | None:
    """From the value itself, else the mission, the property's name, or a property of its own."""
    if own := rest or layer.keys.units.get("radius"):
        return known_unit(" ".join(words_of(own)[:1]) or own, "length", LENGTHS_M, layer.path)
    words = [re.sub("^(radius|buffer)", "", word) for word in words_of(key)]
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
        what = f"the radius is read in {unit}, as {quoted(name)} says"
        layer.notes.append(guess(layer.path, what, layer.path, f"units: {{radius: {unit}}}"))
    return unit
