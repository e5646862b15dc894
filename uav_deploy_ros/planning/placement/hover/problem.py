"""The hover point problem of Zhang et al.: one UAV relays each user's data from the base."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.links.radio import LIGHT_MPS
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.planning.placement.region import Region

BITS_PER_MB = 8e6


@dataclass(frozen=True)
class Relay:
    """The data links. Band and noise are the paper's; the powers and the weight are ours."""

    bandwidth_hz: float = 1e6
    frequency_hz: float = 2e9
    noise_dbm_per_hz: float = -174.0
    base_power_w: float = 1.0
    uav_power_w: float = 0.1
    transmit_weight: float = 100.0
    """What a joule sent by the radio counts for, against a joule of hovering."""

    def snr_at_1_m(self, power_w: float) -> float:
        noise_w = 10 ** (self.noise_dbm_per_hz / 10 - 3) * self.bandwidth_hz
        return power_w * (LIGHT_MPS / (4 * math.pi * self.frequency_hz)) ** 2 / noise_w

    def seconds_per_mb(self, power_w: float, squared_m2: Floats) -> Floats:
        """By Shannon's rate in free space, at these squared distances."""
        return BITS_PER_MB / self.bandwidth_hz / np.log2(1 + self.snr_at_1_m(power_w) / squared_m2)


@dataclass(frozen=True, eq=False)
class HoverPlacement:
    """Hover points in the order that they are flown, and what they cost."""

    points_m: Floats
    point_of: Ints
    """For each user, the point that serves it."""
    stop_s: Floats
    hover_j: float
    transmit_j: float
    """Already weighted."""
    flight_j: float
    """0 on the circle, where the paper leaves it out as a constant."""
    history: tuple[tuple[int, float], ...] = ()
    """An evolutionary method's evaluations so far and its energy, after each generation."""

    @property
    def energy_j(self) -> float:
        return self.hover_j + self.transmit_j + self.flight_j


@dataclass(frozen=True, eq=False)
class HoverProblem:
    """Users around a base at the origin, and the data that each is to get."""

    users_m: Floats
    data_mb: Floats
    circle_m: float | None = 450.0
    """The radius of the path. `None`: points may be anywhere, and the flight is counted."""
    height_m: float = 100.0
    capacity: int = 20
    """The most users of one point."""
    performance: Performance = field(default_factory=Performance)
    relay: Relay = field(default_factory=Relay)
    within: Region | None = None
    """Where points off the circle may be. Left out: the box around the users and the base."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "users_m", np.array(self.users_m, float, order="C").reshape(-1, 2))
        object.__setattr__(self, "data_mb", np.array(self.data_mb, float).ravel())
        if not len(self.users_m) or not np.isfinite(self.users_m).all():
            raise InputError("hover points need at least one user, each at a finite position")
        if len(self.data_mb) != len(self.users_m) or not (self.data_mb >= 0).all():
            raise InputError("each user needs an amount of data, of 0 MB or more")

    @cached_property
    def region(self) -> Region:
        return self.within or Region.around(np.vstack([self.users_m, (0, 0)]))

    def costed(self, points_m: Floats) -> HoverPlacement:
        """Each user takes its nearest point. Points that nobody takes are dropped."""
        taken, point_of = np.unique(cdist(self.users_m, points_m).argmin(1), return_inverse=True)
        points_m, relay, height_m2 = points_m[taken], self.relay, self.height_m**2
        to_user_m2 = ((self.users_m - points_m[point_of]) ** 2).sum(axis=1) + height_m2
        to_base_m2 = (points_m**2).sum(axis=1) + height_m2
        down_s = self.data_mb * relay.seconds_per_mb(relay.uav_power_w, to_user_m2)
        up_s = self.data_mb * relay.seconds_per_mb(relay.base_power_w, to_base_m2)[point_of]
        longest_s = np.zeros((len(points_m), 2))
        np.maximum.at(longest_s, point_of, np.column_stack([up_s, down_s]))
        return HoverPlacement(
            points_m,
            point_of,
            longest_s.sum(axis=1),
            self.performance.hover_w * float(longest_s.sum()),
            relay.transmit_weight * relay.uav_power_w * float(down_s.sum()),
            self._tour_j(points_m) if self.circle_m is None else 0.0,
        )

    def leg_j(self, length_m: float) -> float:
        """A level leg of this length, as the mean of the way out and the way back."""
        ends_m = np.array([(0.0, 0.0, 0.0), (length_m, 0.0, 0.0)])
        return float(self.performance.leg_j(ends_m, ends_m[::-1]).mean())

    def _tour_j(self, points_m: Floats) -> float:
        tour_m = np.pad(points_m, ((1, 1), (0, 1)))
        return float(self.performance.leg_j(tour_m[:-1], tour_m[1:]).sum())
