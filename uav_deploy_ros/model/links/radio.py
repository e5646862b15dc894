"""Radio links after Wen et al.: free space between UAVs, Al-Hourani's mean loss to the ground."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from uav_deploy_ros.model.arrays import Floats

LIGHT_MPS = 299_792_458.0
_ELEVATIONS_DEG = np.arange(0.0, 90.0, 0.005)


@dataclass(frozen=True)
class Environment:
    """The S-curve of line-of-sight probability, and the loss on top of free space."""

    a: float
    b: float
    los_loss_db: float
    nlos_loss_db: float

    def excess_loss_db(self, elevation_deg: ArrayLike) -> Floats:
        """Mean loss on top of free space at an elevation angle."""
        clear = 1 / (1 + self.a * np.exp(-self.b * (np.asarray(elevation_deg, float) - self.a)))
        return np.asarray(clear * self.los_loss_db + (1 - clear) * self.nlos_loss_db)


ENVIRONMENTS = {
    "suburban": Environment(4.88, 0.43, 0.1, 21),
    "urban": Environment(9.61, 0.16, 1, 20),
    "dense-urban": Environment(12.08, 0.11, 1.6, 23),
    "high-rise": Environment(27.23, 0.08, 2.3, 34),
    "wen": Environment(9.61, 0.28, 1, 20),
}


@dataclass(frozen=True)
class Coverage:
    """The disc of ground that a UAV covers from a height."""

    height_m: float
    radius_m: float

    @property
    def elevation_deg(self) -> float:
        """The angle at which a client on the rim sees the UAV."""
        return math.degrees(math.atan2(self.height_m, self.radius_m))


def free_space_loss_db(distance_m: float, frequency_hz: float) -> float:
    """Loss between two UAVs."""
    return 20 * math.log10(4 * math.pi * frequency_hz * distance_m / LIGHT_MPS)


def free_space_range_m(budget_db: float, frequency_hz: float) -> float:
    """The distance at which free-space loss uses up the budget."""
    return float(10 ** (budget_db / 20) * LIGHT_MPS / (4 * math.pi * frequency_hz))


def ground_losses_db(
    height_m: Floats | float,
    radius_m: Floats | float,
    frequency_hz: float,
    environment: Environment,
) -> Floats:
    """Mean loss between a UAV and each client `radius_m` from the point below it."""
    excess_db = environment.excess_loss_db(np.degrees(np.arctan2(height_m, radius_m)))
    spread_db = 20 * np.log10(np.hypot(height_m, radius_m))
    return np.asarray(free_space_loss_db(1.0, frequency_hz) + spread_db + excess_db)


def ground_loss_db(
    height_m: float, radius_m: float, frequency_hz: float, environment: Environment
) -> float:
    return float(ground_losses_db(height_m, radius_m, frequency_hz, environment))


def best_coverage(
    budget_db: float,
    frequency_hz: float,
    environment: Environment,
    floor_m: float = 0.0,
    ceiling_m: float = math.inf,
) -> Coverage:
    """The widest disc from a height between floor and ceiling. Radius 0 if none is in reach."""
    slant_m = free_space_range_m(budget_db, frequency_hz) * 10 ** (
        -environment.excess_loss_db(_ELEVATIONS_DEG) / 20
    )
    angles = np.radians(_ELEVATIONS_DEG)
    heights_m, radii_m = slant_m * np.sin(angles), slant_m * np.cos(angles)
    # Height rises with the angle along the rim, so the rim is a function of height.
    candidates_m = np.clip(heights_m, floor_m, ceiling_m)
    reach_m = np.interp(candidates_m, heights_m, radii_m, right=0.0)
    best = int(np.argmax(reach_m))
    return Coverage(float(candidates_m[best]), float(reach_m[best]))
