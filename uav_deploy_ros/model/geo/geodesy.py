"""The `map` frame: metres east, north and up from the base."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from uav_deploy_ros.model.arrays import Floats, Vector

_WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True)
class MapFrame:
    """An azimuthal equidistant projection about the base, so it holds at any place on Earth.

    Up is altitude above the base's, not distance from a tangent plane: a UAV that keeps
    its `map` height keeps its altitude above sea level.
    """

    latitude: float
    longitude: float
    altitude_amsl_m: float = 0.0

    def project(self, latitudes: ArrayLike, longitudes: ArrayLike) -> Floats:
        """East and north of many places, shape (n, 2)."""
        lat, lon = np.asarray(latitudes, float).ravel(), np.asarray(longitudes, float).ravel()
        azimuth, _, range_m = _WGS84.inv(*self._origins(len(lat)), lon.tolist(), lat.tolist())
        bearing = np.radians(azimuth)
        return np.column_stack([np.sin(bearing) * range_m, np.cos(bearing) * range_m])

    def unproject(self, points_m: ArrayLike) -> Floats:
        """Latitude and longitude of many points, shape (n, 2)."""
        east, north = np.asarray(points_m, float).reshape(-1, 2).T
        azimuth, range_m = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
        lon, lat, _ = _WGS84.fwd(*self._origins(len(east)), azimuth.tolist(), range_m.tolist())
        return np.column_stack([lat, lon])

    def to_map(self, latitude: float, longitude: float, altitude_amsl_m: float) -> Vector:
        """East, north and up of one place."""
        azimuth, _, range_m = _WGS84.inv(self.longitude, self.latitude, longitude, latitude)
        bearing = math.radians(azimuth)
        east, north = math.sin(bearing) * range_m, math.cos(bearing) * range_m
        return east, north, altitude_amsl_m - self.altitude_amsl_m

    def to_global(self, position_m: Vector) -> tuple[float, float, float]:
        """Latitude, longitude and altitude above sea level of one point."""
        east, north = position_m[:2]
        azimuth, range_m = math.degrees(math.atan2(east, north)), math.hypot(east, north)
        longitude, latitude, _ = _WGS84.fwd(self.longitude, self.latitude, azimuth, range_m)
        return latitude, longitude, position_m[2] + self.altitude_amsl_m

    def _origins(self, count: int) -> tuple[list[float], list[float]]:
        return [self.longitude] * count, [self.latitude] * count
