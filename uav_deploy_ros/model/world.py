"""All that is assumed of the place: how high the ground is, and which links close.

Points are arrays whose last axis is east, north and up in `map`. The other axes broadcast.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from uav_deploy_ros.model.arrays import Bools, Floats, Vector


@dataclass(frozen=True)
class CommandRadio:
    """What carries MAVLink: a radio at the base, or with `is_mesh` the links of the chain."""

    range_m: float = math.inf
    """With nothing in its way."""
    frequency_hz: float = 915e6
    is_mesh: bool = False


class World(ABC):
    """A version gives `ground_m` and `link_margin_db`. The rest follows from those two."""

    clear_range_m: float
    """How far a link reaches with nothing in its way. It sizes cells and guides searches, and
    never says that a link holds."""
    antenna_m: Vector = (0.0, 0.0, 0.0)
    """Where the base's links end."""
    is_level = True
    command: CommandRadio = CommandRadio()

    @abstractmethod
    def ground_m(self, points_m: ArrayLike) -> Floats:
        """Up of the ground under each point. Only east and north are read."""

    @abstractmethod
    def link_margin_db(self, a_m: ArrayLike, b_m: ArrayLike) -> Floats:
        """Budget left on the link between each pair of points, either way. It holds from 0 up."""

    def diffraction_db(self, a_m: ArrayLike, b_m: ArrayLike, frequency_hz: float) -> Floats:
        """What the ground takes from the link between each pair of points."""
        return np.zeros(np.broadcast_shapes(np.shape(a_m), np.shape(b_m))[:-1])

    def command_hop_db(self, a_m: ArrayLike, b_m: ArrayLike) -> Floats:
        """Budget left between two command radios. A narrow link holds out of sight too."""
        clear_db = 20 * np.log10(self.command.range_m / link_length_m(a_m, b_m))
        return np.asarray(clear_db - self.diffraction_db(a_m, b_m, self.command.frequency_hz))

    def command_margin_db(self, points_m: ArrayLike) -> Floats:
        """The same between the base and each point."""
        return self.command_hop_db(self.antenna_m, points_m)

    def floor_m(self, points_m: ArrayLike) -> Floats:
        """The least up at which a UAV may fly along."""
        return self.ground_m(points_m)

    def aloft(self, places_m: ArrayLike, height_m: float) -> Floats:
        """The points that are `height_m` over the ground at these places."""
        places = np.asarray(places_m, float)
        points_m = np.empty((*places.shape[:-1], 3))
        points_m[..., :2], points_m[..., 2] = places[..., :2], self.ground_m(places) + height_m
        return points_m

    def on_ground(self, places_m: ArrayLike, held_m: float) -> Floats:
        """Where something is that is held this high over the ground at these places."""
        return World.aloft(self, places_m, held_m)

    def in_sight(self, a_m: ArrayLike, b_m: ArrayLike) -> Bools:
        """Whether the ground leaves the line between each pair of points free, as to a phone."""
        return np.ones(np.broadcast_shapes(np.shape(a_m), np.shape(b_m))[:-1], dtype=np.bool_)

    def height_m(self, points_m: ArrayLike) -> Floats:
        """How far each point is over the ground."""
        points = np.asarray(points_m, float)
        return np.asarray(points[..., 2] - self.ground_m(points))

    def link_slack_m(self, a_m: ArrayLike, b_m: ArrayLike) -> Floats:
        """The margin as a length: how much longer each link could be, if its losses stayed."""
        gain = np.exp(self.link_margin_db(a_m, b_m) * (math.log(10) / 20))
        return np.asarray(link_length_m(a_m, b_m) * (gain - 1))

    def links_between(self, a_m: Floats, b_m: Floats, spare_m: float) -> Bools:
        """Which of `a_m` link with which of `b_m`, with this slack. It guides searches over
        thousands of places, and may be wrong at the margin.
        """
        from scipy.spatial.distance import cdist

        return np.asarray(cdist(a_m, b_m) <= self.clear_range_m - spare_m)

    def level_reach_m(self, height_m: float, spare_m: float = 0.0) -> float:
        """How far out a UAV at this height still has a clear link to the base."""
        return math.sqrt(max(0.0, max(0.0, self.clear_range_m - spare_m) ** 2 - height_m**2))


@dataclass(frozen=True)
class FlatWorld(World):
    """The papers' world: level ground at the base's altitude, and free space above it."""

    clear_range_m: float
    command: CommandRadio = World.command

    def ground_m(self, points_m: ArrayLike) -> Floats:
        return np.zeros(np.shape(points_m)[:-1])

    def link_margin_db(self, a_m: ArrayLike, b_m: ArrayLike) -> Floats:
        return np.asarray(20 * np.log10(self.clear_range_m / link_length_m(a_m, b_m)))


def link_length_m(a_m: ArrayLike, b_m: ArrayLike) -> Floats:
    """The straight distance, but at least 1 m, under which free-space loss means nothing."""
    gaps_m = np.subtract(a_m, b_m, dtype=float)
    return np.asarray(np.sqrt(np.maximum(np.einsum("...d,...d->...", gaps_m, gaps_m), 1.0)))
