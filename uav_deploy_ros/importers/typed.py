"""Coordinates within a person's own words: angles, map links, plus codes and grid references.

This finds them. Angles, links and references are then read as they are in a crew's file.
"""

import math
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import unquote

from pyproj import Transformer

from uav_deploy_ros.importers import grids, numbers
from uav_deploy_ros.importers.links import parse_link
from uav_deploy_ros.model.geo.geodesy import MapFrame

PHONE_GPS_M = 15.0
"""No typed place is taken to be better than this, however many digits it has."""
_DEGREE_OF_ARC_M = 111_195.0
_MARKS = str.maketrans({"\u066b": ".", "\u060c": ",", "\u061b": ";", "\u3001": ","})
_URL = re.compile(r"(?:https?://|geo:)\S+")
_SIDE = "(?:{})".format("|".join(map(re.escape, sorted(numbers.SIDES, key=len, reverse=True))))
_MINUTE = "['’′分]"
_SECONDS = rf"(?: ?(?:{_MINUTE}|:) ?| )\d\d?(?:[.,]\d+)?(?: ?(?:[\"”秒]|{_MINUTE}{{2}}))?"
_MINUTES = rf"(?: ?[°:度] ?| )\d\d?(?:[.,]\d+(?: ?{_MINUTE})?|{_SECONDS})"
_ANGLE = rf"[-+]?\d{{1,3}}(?:[.,]\d{{3,}}(?: ?°)?|{_MINUTES})"
"""Good to about 100 m at least. Shorter numbers are more often something else."""
_LABEL = r"(?:\b(?:lat|lon|lng|long)(?:itude|gitude)?\b[ :=.]*)"
_PAIRS = tuple(
    re.compile(rf"(?=(?<![\d.+-])({half}){gap}({half})(?![\d]))", re.IGNORECASE)
    for half, gap in (
        (rf"(?<![a-z]){_SIDE}:? ?{_ANGLE}", "[ ,;/]*"),
        (rf"{_ANGLE} ?{_SIDE}(?![a-z])", "[ ,;/]*"),
        (_ANGLE, "[ ,;/]+"),
    )
)
_REFERENCES = (
    re.compile(r"\b\d\d? ?[C-X][ ,;/]+\d{6}(?:\.\d+)?(?: ?M)?(?: ?E)?[ ,;/]+\d{6,8}"),
    re.compile(r"\b\d\d?[C-X] ?[A-Z]{2} ?(\d{3,5} \d{3,5}|(?:\d\d){3,5})\b"),
)
_PLUS_DIGITS = "23456789CFGHJMPQRVWX"
_PLUS_CODE = re.compile(
    rf"\b((?:[{_PLUS_DIGITS}]{{2}}){{2,4}})\+([{_PLUS_DIGITS}]{{2}})[{_PLUS_DIGITS}]*\b"
)


class TypedPlace(NamedTuple):
    latitude: float
    longitude: float
    radius_m: float
    """What its digits leave open."""


def typed_place(text: str, near: MapFrame | None, within_m: float) -> TypedPlace | None:
    """The first place in a text that is this close to the origin of `near`.

    Others are taken for slips, or for numbers that are no coordinates.
    """
    for place in _candidates(_plain(text), near):
        if not (abs(place.latitude) <= 90 and abs(place.longitude) <= 180):
            continue
        if near is None or math.hypot(*near.to_map(*place[:2], 0.0)[:2]) <= within_m:
            return place
    return None


def _plain(text: str) -> str:
    """With the digits of any script as ours, and without the marks of a text's direction."""
    signs = (sign for sign in text.translate(_MARKS) if unicodedata.category(sign) != "Cf")
    return numbers.tidy("".join(str(unicodedata.decimal(sign, sign)) for sign in signs))


def _candidates(text: str, near: MapFrame | None) -> Iterator[TypedPlace]:
    links = [link.rstrip(".,;)") for link in _URL.findall(text)]
    for link in links:
        with suppress(ValueError):
            if pin := parse_link(link):
                yield TypedPlace(float(pin[0]), float(pin[1]), _left_open_m(pin))
    words = _URL.sub(" ", text)
    yield from _angles(re.sub(_LABEL, "", words, flags=re.IGNORECASE))
    yield from _references(words.upper())
    for code in _PLUS_CODE.finditer(" ".join([words, *map(unquote, links)]).upper()):
        if near or len(code[1]) == 8:
            yield _plus_code(code[1] + code[2], near)


def _angles(words: str) -> Iterator[TypedPlace]:
    for found in (found for pair in _PAIRS for found in pair.finditer(words)):
        halves = [re.sub(r"(?<=[^\W\d]):", "", half) for half in found.groups()]
        with suppress(ValueError):
            first, second = map(numbers.parse_angle, halves)
            (latitude, north), (longitude, east) = (
                (second, first) if first[1] in ("E", "W") else (first, second)
            )
            if north not in ("E", "W") and east not in ("N", "S"):
                yield TypedPlace(latitude, longitude, _left_open_m(halves))


def _left_open_m(halves: Iterable[str]) -> float:
    """One step of the last digit. A program drops zeros at the end, so the longer half counts."""
    parts = (re.findall(r"\d+(?:[.,](\d+))?", half) or [""] for half in halves)
    step_deg = min(10.0 ** -len(each[-1]) / 60 ** (len(each) - 1) for each in parts)
    return max(PHONE_GPS_M, float(round(step_deg * _DEGREE_OF_ARC_M)))


def _references(words: str) -> Iterator[TypedPlace]:
    for found in (found for form in _REFERENCES for found in form.finditer(words)):
        with suppress(ValueError):
            if place := grids.parse_reference(found[0], {}):
                to_degrees = Transformer.from_crs(place.system, "EPSG:4326", always_xy=True)
                longitude, latitude = to_degrees.transform(place.x, place.y)
                digits = len(found[1].replace(" ", "")) // 2 if found.groups() else 5
                yield TypedPlace(latitude, longitude, max(PHONE_GPS_M, 10.0 ** (5 - digits)))


def _plus_code(digits: str, near: MapFrame | None) -> TypedPlace:
    """Pairs of digits in base 20, from 20° down to 14 m. A short code leaves out the first pairs,
    and means the nearest place that ends so.
    """
    pairs, step_deg, angles = len(digits) // 2, 20.0**-3, []
    for axis, lowest in enumerate((-90, -180)):
        steps = sum(_PLUS_DIGITS.index(d) * 20**at for at, d in enumerate(digits[axis::2][::-1]))
        angle = lowest + (steps + 0.5) * step_deg
        if near and pairs < 5:
            own = (near.latitude, near.longitude)[axis]
            angle = own + math.remainder(angle - own, 20**pairs * step_deg)
        angles.append(round(angle, 7))
    return TypedPlace(angles[0], angles[1], PHONE_GPS_M)
