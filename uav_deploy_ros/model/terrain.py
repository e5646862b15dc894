"""A world with hills: UAVs keep their height over the ground, and links need a line of sight."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from uav_deploy_ros.model.arrays import Bools, Floats, Vector
from uav_deploy_ros.model.geo.relief import Relief
from uav_deploy_ros.model.world import CommandRadio, World, link_length_m

_LIGHT_MPS = 299_792_458.0
_OFF_LINE_M = 5.0
"""How far beside its line, or past its goal, a UAV may be."""
_OVER_FLOOR_M = 6.0


@dataclass(frozen=True, eq=False)
class TerrainWorld(World):
    relief: Relief
    clear_range_m: float
    frequency_hz: float
    mast_m: float
    """Of the base's antenna."""
    clearance_m: float
    command: CommandRadio = World.command

    is_level = False

    @cached_property
    def antenna_m(self) -> Vector:  # type: ignore[override]
        return 0.0, 0.0, float(self.ground_m((0.0, 0.0))) + self.mast_m

    def ground_m(self, points_m: ArrayLike) -> Floats:
        return self._at(self._ground, points_m)

    def floor_m(self, points_m: ArrayLike) -> Floats:
        return self._at(self._floor, points_m)

    def aloft(self, places_m: ArrayLike, height_m: float) -> Floats:
        """Higher where a steep slope beside them would be too near."""
        if (places := np.asarray(places_m, float)).ndim == 1:
            east_m, north_m = places[:2].tolist()
            up_m = self._ground.at_one(east_m, north_m) + height_m
            least_m = self._floor.at_one(east_m, north_m) + _OVER_FLOOR_M
            return np.array((east_m, north_m, max(up_m, least_m)))
        rows_m = np.ascontiguousarray(places.reshape(-1, places.shape[-1]))
        layers_m, over_m = (self._ground.up_m, self._floor.up_m), (float(height_m), _OVER_FLOOR_M)
        points_m = _loops().raised(layers_m, self._posts, rows_m, over_m)
        return np.asarray(points_m.reshape(*places.shape[:-1], 3))

    def in_sight(self, a_m: ArrayLike, b_m: ArrayLike) -> Bools:
        return np.asarray(self._traced(a_m, b_m)[..., 1] >= 0)

    def diffraction_db(self, a_m: ArrayLike, b_m: ArrayLike, frequency_hz: float) -> Floats:
        return self._traced(a_m, b_m, frequency_hz)[..., 0]

    def link_margin_db(self, a_m: ArrayLike, b_m: ArrayLike) -> Floats:
        """Below 0 out of sight, whatever is left: there the model's error outweighs any margin."""
        traced = self._traced(a_m, b_m)
        margin_db = 20 * np.log10(self.clear_range_m / link_length_m(a_m, b_m)) - traced[..., 0]
        return np.asarray(np.where(traced[..., 1] < 0, np.minimum(margin_db, -0.1), margin_db))

    def link_slack_m(self, a_m: ArrayLike, b_m: ArrayLike) -> Floats:
        in_range_m = self.clear_range_m - link_length_m(a_m, b_m)
        return np.asarray(np.minimum(in_range_m, self._traced(a_m, b_m)[..., 2]))

    def links_between(self, a_m: Floats, b_m: Floats, spare_m: float) -> Bools:
        corner_m = self.relief.west_m, self.relief.south_m, 0.0
        clear: Bools = _loops().in_the_clear(
            self._opaque_m,
            self.relief.step_m,
            (a_m - corner_m, b_m - corner_m),
            self.clear_range_m - spare_m,
            spare_m,
            _LIGHT_MPS / self.frequency_hz,
        )
        return clear

    @cached_property
    def _ground(self) -> Relief:
        """No hole is flown over, but a UAV beside one needs an answer."""
        up_m = self.relief.up_m
        nearest = ndimage.distance_transform_edt(
            np.isnan(up_m), return_distances=False, return_indices=True
        )
        return replace(self.relief, up_m=up_m[tuple(nearest)])

    @cached_property
    def _floor(self) -> Relief:
        """Between its posts a model misses ground, by more where it is steep and they are wide."""
        reach = math.ceil((_OFF_LINE_M + self.relief.post_m / 4) / self.relief.step_m)
        disc = np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1]) <= reach + 0.5
        highest_m = ndimage.maximum_filter(self._ground.up_m, footprint=disc, mode="nearest")
        return replace(self.relief, up_m=highest_m + self.clearance_m)

    @cached_property
    def _opaque_m(self) -> Floats:
        """To a link, a hole is as high as anything."""
        return np.nan_to_num(self.relief.up_m, nan=float(np.nanmax(self.relief.up_m)))

    @cached_property
    def _peaks_m(self) -> Floats:
        return np.asarray(_loops().peaks(self._opaque_m))

    def _traced(self, a_m: ArrayLike, b_m: ArrayLike, frequency_hz: float = 0.0) -> Floats:
        a, b = np.asarray(a_m), np.asarray(b_m)
        ends_m = np.empty((2, *np.broadcast(a, b).shape))
        ends_m[0], ends_m[1] = a, b
        wavelength_m = _LIGHT_MPS / (frequency_hz or self.frequency_hz)
        links_m = ends_m.reshape(2, -1, 3)
        found: Floats = _loops().trace(
            self._opaque_m, self._posts, links_m, self.antenna_m, wavelength_m, self._peaks_m
        )
        return found.reshape(ends_m.shape[1:])

    def _at(self, relief: Relief, points_m: ArrayLike) -> Floats:
        if (points := np.asarray(points_m, float)).ndim == 1:
            return relief.at(points)
        rows_m = np.ascontiguousarray(points.reshape(-1, points.shape[-1]))
        found_m: Floats = _loops().heights(relief.up_m, self._posts, rows_m)
        return found_m.reshape(points.shape[:-1])

    @cached_property
    def _posts(self) -> tuple[float, float, float]:
        return float(self.relief.west_m), float(self.relief.south_m), float(self.relief.step_m)


@cache
def _loops() -> ModuleType:
    """A bridge asks for single points alone, and so need not load numba."""
    from uav_deploy_ros.model.links import diffraction

    return diffraction
