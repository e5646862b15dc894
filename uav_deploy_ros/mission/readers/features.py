"""What every map format is read into."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from uav_deploy_ros.mission.file import limits
from uav_deploy_ros.mission.file.text import quoted
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geodesy import MapFrame

Corner = tuple[float, float]
"""Longitude and latitude, or easting and northing in a layer that has a `crs`."""
FeatureKind = Literal["point", "line", "polygon"]

_NO_FLY = re.compile(
    r"\b(no[ -]?(fly|flight|go)|nfz|keep[ -]?out|exclusion|excluded?|restricted|prohibited"
    r"|forbidden|flugverbot\w*|interdite?)(\b|\d|zone)"
)
_CIRCLE_CORNERS = 24


@dataclass(frozen=True, slots=True)
class Feature:
    """One shape. A polygon's first ring is its outline and the others are its holes."""

    kind: FeatureKind
    rings: list[list[Corner]]
    number: int
    """Its line, or its place in the file where the format has no useful lines."""
    name: str = ""
    properties: dict[str, str] = field(default_factory=dict)
    no_fly: bool = False
    times: tuple[str, ...] = ()
    """When each corner of a recorded track was passed."""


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

    def place(self, feature: Feature) -> str:
        """Where a feature is, for a message."""
        name = f" ({quoted(feature.name)})" if feature.name else ""
        return f"{self.path}, {self.unit} {feature.number}{name}"

    def add(self, feature: Feature) -> None:
        """Keep a feature, up to the limit."""
        if len(self.features) >= limits.CLIENTS:
            raise InputError(
                f"{self.path}: over the limit of {limits.CLIENTS:,} shapes. Split the file."
            )
        self.features.append(feature)


def marks_no_fly(labels: Iterable[str]) -> bool:
    """Whether any of these names says that a shape is a no-fly zone."""
    return any(_NO_FLY.search(label.casefold().replace("_", " ")) for label in labels if label)


def names_base(name: str) -> bool:
    """Whether a point's name says that it is the base."""
    return bool(re.fullmatch(r"base( station)?|launch( site| point)?|take-?off|gcs", name.lower()))


def properties_mark_no_fly(properties: dict[str, str]) -> bool:
    """Whether a flag such as `no_fly: true`, or a class such as `type: no-fly`, is set."""
    for key, value in properties.items():
        word, setting = key.casefold(), value.strip().casefold()
        if word in ("type", "kind", "role", "zone", "class", "category", "layer", "restriction"):
            marked = marks_no_fly([value])
        elif word == "inclusion":
            marked = setting in ("false", "no", "0")
        else:
            marked = setting in ("true", "yes", "1") and marks_no_fly([key])
        if marked:
            return True
    return False


def circle(centre: Corner, radius_m: float, no_fly: bool) -> list[Corner]:
    """A polygon that errs on the safe side: around a zone's circle, and within an area's."""
    if no_fly:
        radius_m /= math.cos(math.pi / _CIRCLE_CORNERS)
    angles = np.linspace(0, 2 * math.pi, _CIRCLE_CORNERS, endpoint=False)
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
