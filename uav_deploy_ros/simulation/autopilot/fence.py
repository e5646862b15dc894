"""A polygon geofence, judged as PX4 does: inside every inclusion and outside every exclusion."""

from collections.abc import Iterable
from dataclasses import dataclass

import shapely

Corners = Iterable[tuple[float, float]]


@dataclass(frozen=True)
class Fence:
    """Polygons in `map` metres. With none, everywhere is allowed."""

    inclusions: tuple[shapely.Polygon, ...] = ()
    exclusions: tuple[shapely.Polygon, ...] = ()

    @classmethod
    def of(cls, inclusions: Iterable[Corners], exclusions: Iterable[Corners] = ()) -> "Fence":
        return cls(tuple(map(shapely.Polygon, inclusions)), tuple(map(shapely.Polygon, exclusions)))

    def allows(self, east_m: float, north_m: float) -> bool:
        return all(
            shapely.contains_xy(zone, east_m, north_m) for zone in self.inclusions
        ) and not any(shapely.contains_xy(zone, east_m, north_m) for zone in self.exclusions)
