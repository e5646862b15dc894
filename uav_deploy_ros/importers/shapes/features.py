"""What every map format is read into."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Literal

import numpy as np

from uav_deploy_ros.importers.account import NO_KEYS, in_yaml, to_settle
from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.schema import FileKeys
from uav_deploy_ros.mission.file.text import Guess, quoted
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame

Corner = tuple[float, float]
"""Longitude and latitude, or easting and northing in a layer that has a `crs`."""
FeatureKind = Literal["point", "line", "polygon"]

_CIRCLE_CORNERS = 24
_WIDE_CIRCLE_M = 2500.0


@dataclass(frozen=True)
class Constituent:
    """One of the files or layers that a file is made of."""

    name: str
    unit: str
    crs: str | None


@dataclass(frozen=True, slots=True)
class Feature:
    """One shape. A polygon's first ring is its outline and the others are its holes."""

    kind: FeatureKind
    rings: list[list[Corner]]
    number: int
    """Its line, or its place in the file where the format has no useful lines."""
    name: str = ""
    properties: dict[str, str] = field(default_factory=dict)
    no_fly: bool | None = None
    """Set where the format itself says whether a shape is a zone."""
    times: tuple[str, ...] = ()
    """When each corner of a recorded track was passed."""
    folders: tuple[str, ...] = ()
    """The names of all that holds it, outermost first."""
    description: str = ""
    part: int = 0
    """Counts the shapes of a placemark or a feature that has several."""
    origin: Constituent | None = None


@dataclass
class Layer:
    """The shapes of one file."""

    path: Path
    unit: str = "line"
    """What `Feature.number` counts."""
    features: list[Feature] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    crs: str | None = None
    home: tuple[float, float, float | None] | None = None
    """Latitude, longitude and altitude of the planned launch point."""
    fenced: bool = False
    """The outline is a geofence, which nothing may be added to."""
    keys: FileKeys = NO_KEYS
    unread: list[tuple[Feature, str]] = field(default_factory=list)
    """What may stand for a zone or a client but gave no shape, and why."""

    def pass_over(self, number: int, name: str, why: str, folders: tuple[str, ...] = ()) -> None:
        self.unread.append((Feature("point", [], number, name, folders=folders), why))

    def to_settle(self, feature: Feature, use: str) -> str:
        handle = feature.name if 0 < len(feature.name) <= 60 else self.where(feature)
        return to_settle(self.path, f"shapes: {{{in_yaml(handle)}: {use}}}")

    def guess(self, feature: Feature, what: str, use: str) -> Guess:
        """The warning that a feature may be misread, with the `use` that would confirm it."""
        return Guess(f"{self.place(feature)}: {what}. {self.to_settle(feature, use)}")

    def where(self, feature: Feature) -> str:
        """Such as `line 12`."""
        if origin := feature.origin:
            return f"{origin.name}, {origin.unit} {feature.number}"
        return f"{self.unit} {feature.number}"

    def place(self, feature: Feature) -> str:
        """Where a feature is, for a message."""
        name = f" ({quoted(feature.name)})" if feature.name else ""
        return f"{self.path}{f', {self.where(feature)}' * bool(feature.number)}{name}"

    def system(self, feature: Feature) -> str | None:
        """The coordinate system of its corners. `None` is longitude and latitude."""
        return self.keys.crs or (feature.origin.crs if feature.origin else self.crs)

    def handles(self, feature: Feature) -> tuple[str, ...]:
        """What a mission may call a feature, the narrowest first."""
        return self.where(feature), feature.name, *reversed(feature.folders)

    def stated(self, feature: Feature) -> str | None:
        """What the mission says to do with a feature."""
        if not self.keys.shapes:
            return None
        return next(filter(None, map(self._stated.get, self.handles(feature))), None)

    @cached_property
    def _stated(self) -> dict[str, str]:
        return {str(name): use for name, use in self.keys.shapes.items()}

    def take(self, other: "Layer", name: str) -> None:
        """Add the shapes of a file or a layer that lies within this one."""
        folder = PurePosixPath(name).stem if "." in name else name
        name = "".join(letter if letter.isprintable() else " " for letter in name[-80:])
        own = Constituent(name, other.unit, other.crs)

        def within(each: Feature) -> Feature:
            origin = each.origin and replace(each.origin, name=f"{name}/{each.origin.name}")
            return replace(each, folders=(folder, *each.folders), origin=origin or own)

        for each in other.features:
            self.add(within(each))
        self.unread += [(within(each), why) for each, why in other.unread]
        self.notes += other.notes
        self.home, self.fenced = self.home or other.home, self.fenced or other.fenced

    def add(self, feature: Feature) -> None:
        """Keep a feature, up to the limit."""
        if len(self.features) >= limits.CLIENTS:
            raise InputError(
                f"{self.path}: over the limit of {limits.CLIENTS:,} shapes. Split the file."
            )
        self.features.append(feature)


def circle(centre: Corner, radius_m: float, no_fly: bool) -> list[Corner]:
    """A polygon that errs on the safe side: around a zone's circle, and within an area's."""
    count = _CIRCLE_CORNERS * math.ceil(math.sqrt(radius_m / _WIDE_CIRCLE_M))
    if no_fly:
        radius_m /= math.cos(math.pi / count)
    angles = np.linspace(0, 2 * math.pi, count, endpoint=False)
    rim_m = radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
    corners = MapFrame(centre[1], centre[0]).unproject(rim_m)
    return [(longitude, latitude) for latitude, longitude in corners.tolist()]


def json_pair(value: object, place: str) -> Corner:
    """The first two numbers of a JSON position."""
    if isinstance(value, list) and len(value) >= 2:
        try:
            first, second = float(value[0]), float(value[1])
        except (TypeError, ValueError, OverflowError):
            pass
        else:
            flags = isinstance(value[0], bool) or isinstance(value[1], bool)
            if math.isfinite(first + second) and not flags:
                return first, second
    raise InputError(f"{place}: {quoted(value)} is not a pair of coordinates. Correct it.")


def json_list(value: object, what: str, place: str) -> list[object]:
    """A member that must be a list."""
    if not isinstance(value, list):
        raise InputError(f"{place}: {what} must be a list, not {quoted(value)}. Export it again.")
    return value
