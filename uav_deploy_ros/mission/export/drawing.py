"""A mission as named shapes in longitude and latitude, which each map format then writes."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import shapely
from shapely.affinity import scale
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.mission.file.schema import Base
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.mission.site import airspace
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.geo.site import Site

_HEIGHT_TOLERANCE_M = 2.0


@dataclass(frozen=True)
class Stop:
    """A waypoint, and the slots that the UAV serves there."""

    east_m: float
    north_m: float
    stay_s: float = 0.0
    slots: tuple[int, ...] = ()


@dataclass(frozen=True)
class Route:
    """The first and last stops are over pads."""

    uav: int
    stops: tuple[Stop, ...]

    @property
    def points_m(self) -> Floats:
        return np.array([(stop.east_m, stop.north_m) for stop in self.stops])


@dataclass(frozen=True)
class Shape:
    """`kind` is area, no-fly, cell, base, pad, route or station."""

    kind: str
    name: str
    geometry: BaseGeometry
    """In `map` metres."""
    properties: Mapping[str, str | int | float | bool] = field(default_factory=dict)


def known_altitude_m(scenario: Scenario) -> float | None:
    """The base's altitude, unless it is only that of the default base, which is elsewhere."""
    base = scenario.mission.site.base
    return (
        base.altitude_amsl_m
        if base.states("altitude_amsl_m") or base.frame == Base().frame
        else None
    )


def way_m(scenario: Scenario, places_m: Floats) -> Floats:
    """The points at the working height over these places, and between them where the ground
    bends, so that straight lines through them keep that height."""
    world, relief = scenario.world, scenario.relief
    parts_m = [world.aloft(places_m[:1], scenario.height_m)]
    for start_m, end_m in pairwise(places_m):
        steps = math.ceil(math.dist(start_m, end_m) / relief.step_m) if relief else 0
        points_m = world.aloft(np.linspace(start_m, end_m, steps + 2), scenario.height_m)
        side_view = shapely.LineString(np.column_stack([np.arange(steps + 2), points_m[:, 2]]))
        # Stretched, so that the tolerance is one of height alone.
        kept = scale(side_view, 1e6, 1, origin=(0, 0)).simplify(_HEIGHT_TOLERANCE_M)
        parts_m.append(points_m[(shapely.get_coordinates(kept)[1:, 0] / 1e6).round().astype(int)])
    return np.concatenate(parts_m)


def hexagons_m(site: Site) -> Floats:
    """The corners of every cell, shape (cells, 6, 2)."""
    angles = np.radians(np.arange(30, 390, 60))
    corners = np.column_stack([np.cos(angles), np.sin(angles)]) / math.sqrt(3)
    return np.asarray((site.grid.centres[:, None] + corners) * site.spacing_m)


def cells_shape(site: Site, cells: Iterable[int]) -> BaseGeometry:
    """The ground of these cells, in one piece where they touch."""
    hexagons = shapely.polygons(hexagons_m(site)[list(cells)])
    return shapely.union_all(shapely.buffer(hexagons, 0.01, join_style="mitre"))


def in_degrees(geometry: BaseGeometry, site: Site) -> BaseGeometry:
    """With longitude as x and latitude as y, to about a centimetre."""
    return shapely.transform(geometry, lambda m: site.frame.unproject(m)[:, ::-1].round(7))


def draw(
    scenario: Scenario, counts: Sequence[int], chains: Sequence[int], routes: Sequence[Route]
) -> Iterator[Shape]:
    """Everything that is exported. By cell, `counts` are the clients and `chains` the UAVs that
    it takes. No counts omit the grid.
    """
    site = scenario.site
    yield from (Shape("area", "area", part) for part in airspace.polygons(site.area))
    for number, zone in enumerate(site.no_fly, 1):
        yield Shape("no-fly", f"no-fly {number}", zone)
    for cell, (count, corners_m) in enumerate(zip(counts, hexagons_m(site), strict=False)):
        hops = chains[cell]
        facts = {
            "cell": cell,
            "clients": count,
            "hops": hops,
            "in_reach": 0 <= hops <= len(scenario.uavs),
        }
        yield Shape("cell", f"cell {cell}", shapely.Polygon(corners_m), facts)
    altitude_m = known_altitude_m(scenario)
    known = {} if altitude_m is None else {"altitude_amsl_m": altitude_m}
    yield Shape("base", "base", shapely.Point(0, 0), known)
    for uav, pad_m in zip(scenario.uavs, scenario.pads_m, strict=True):
        yield Shape("pad", f"pad {uav}", shapely.Point(pad_m), {"uav": uav})
    for route in routes:
        flown = {"uav": route.uav, "height_m": scenario.height_m}
        if len(route.stops) > 1:
            yield Shape("route", f"UAV {route.uav}", shapely.LineString(route.points_m), flown)
        for stop in route.stops:
            if stop.slots:
                stay = {
                    "first_slot": stop.slots[0],
                    "last_slot": stop.slots[-1],
                    "stay_s": stop.stay_s,
                }
                name = f"UAV {route.uav}, slot {stop.slots[0]}"
                yield Shape("station", name, shapely.Point(stop.east_m, stop.north_m), flown | stay)
