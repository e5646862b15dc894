"""What an incident gathers beyond its mission file: zones, places, and what earlier flights did.

Field names are stored in bags: add to them, never change them.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import groupby

import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.mission.site.airspace import polygons
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.swarm import CellCount
from uav_deploy_ros.model.trip import Trip


@dataclass(frozen=True)
class ZoneCorner:
    """A zone is what an odd number of its rings enclose."""

    position_m: Vector
    zone: int
    """Its number. In a request, that of the request."""
    ring: int


@dataclass(frozen=True)
class AddedPlace:
    """People of whom the crew has learnt in flight."""

    position_m: Vector
    name: str
    people: int
    number: int = 0
    """From 1. In a request, that of the request."""
    cell: int = -1


@dataclass(frozen=True)
class Lifting:
    """A request to lift a zone."""

    zone: int
    request: int


@dataclass(frozen=True)
class Ruling:
    """The planner node's answer to a change."""

    request: int
    accepted: bool
    text: str
    number: int = 0
    """Of the zone or the place."""


@dataclass(frozen=True)
class Earlier:
    """What a flight takes over from those before it. Counts and times are by cell."""

    served: dict[int, int] = field(default_factory=dict)
    served_ids: list[int] = field(default_factory=list)
    """Those of the served who have an id, so that none counts twice."""
    listened_s: dict[int, float] = field(default_factory=dict)
    signs: dict[int, int] = field(default_factory=dict)
    finished: list[int] = field(default_factory=list)
    urgent: list[int] = field(default_factory=list)
    zones: dict[int, str] = field(default_factory=dict)
    """By number, as WKT in `map`."""
    places: list[AddedPlace] = field(default_factory=list)
    aloft: dict[int, Vector] = field(default_factory=dict)
    """The pad of each UAV that was not seen to land."""
    trips: dict[int, Trip] = field(default_factory=dict)
    """Of those of them that had set out as ferries."""
    aloft_since_s: float = 0.0
    """None of them took off later."""

    def with_listed(self, listed: Mapping[int, int]) -> "Earlier":
        """A place whose listed people were all served is finished, however short the stay."""
        people = Counter(listed)
        for place in self.places:
            people[place.cell] += place.people
        done = {cell for cell, count in people.items() if 0 < count <= self.served.get(cell, 0)}
        urgent = [cell for cell in self.urgent if cell not in done]
        return replace(self, finished=sorted({*self.finished, *done}), urgent=urgent)

    @classmethod
    def of(cls, cells: Sequence[CellCount], served_ids: list[int]) -> "Earlier":
        """What an aggregator knew. A spell that was cut short counts for nothing."""
        return cls(
            {row.cell: row.served for row in cells if row.served},
            served_ids,
            {row.cell: row.listened_s for row in cells if row.searched},
            {row.cell: row.signs for row in cells if row.signs},
        )


def corners_of(zones: Mapping[int, BaseGeometry]) -> tuple[ZoneCorner, ...]:
    return tuple(
        ZoneCorner((east_m, north_m, 0.0), number, index)
        for number, zone in zones.items()
        for index, ring in enumerate(shapely.get_rings(polygons(zone)))
        for east_m, north_m in ring.coords[:-1]
    )


def zones_of(corners: Iterable[ZoneCorner]) -> dict[int, BaseGeometry]:
    """The inverse of `corners_of`."""
    rings: dict[int, list[BaseGeometry]] = {}
    for (number, _), ring in groupby(corners, lambda corner: (corner.zone, corner.ring)):
        outline = shapely.Polygon([corner.position_m[:2] for corner in ring])
        rings.setdefault(number, []).append(
            shapely.union_all(polygons(shapely.make_valid(outline)))
        )
    return {number: reduce(shapely.symmetric_difference, each) for number, each in rings.items()}
