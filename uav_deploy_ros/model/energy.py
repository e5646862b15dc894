"""Propulsion power of a rotary-wing UAV in level flight, after Zeng, Xu and Zhang (2019)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from uav_deploy_ros.model.arrays import Floats

Speed = TypeVar("Speed", float, Floats)
SEA_LEVEL_KGM3 = 1.225


def air_density_kgm3(altitude_amsl_m: float) -> float:
    """Of the standard atmosphere."""
    return float(SEA_LEVEL_KGM3 * (1 - 2.25577e-5 * altitude_amsl_m) ** 4.2559)


@dataclass(frozen=True)
class PowerModel:
    """Blade profile, induced and parasite power. The defaults are those of Zhang et al.

    Powers and speeds are those at sea level. In thinner air the rotors turn faster for the same
    thrust, so all four grow with the root of the ratio of densities.
    """

    profile_w: float = 79.86
    induced_w: float = 88.63
    tip_speed_mps: float = 120.0
    induced_speed_mps: float = 4.03
    drag_ratio: float = 0.6
    air_density_kgm3: float | None = None
    """Of the air that is flown in. `None` is sea level's, until a mission's site gives it."""
    rotor_solidity: float = 0.05
    rotor_area_m2: float = 0.503

    @property
    def hover_w(self) -> float:
        """Power at rest in the air."""
        return (self.profile_w + self.induced_w) * self._thinness

    @property
    def weight_n(self) -> float:
        """What the induced power holds up. It is a tenth over that of an ideal rotor."""
        return self.induced_w / (1.1 * self.induced_speed_mps)

    def power_w(self, speed_mps: Speed) -> Speed:
        """Power at a horizontal airspeed, or at each of an array of them."""
        like_mps = speed_mps / self._thinness
        ratio = like_mps**2 / (2 * self.induced_speed_mps**2)
        drag = self.drag_ratio * SEA_LEVEL_KGM3 * self.rotor_solidity * self.rotor_area_m2
        power: Speed = self._thinness * (
            self.profile_w * (1 + 3 * like_mps**2 / self.tip_speed_mps**2)
            + self.induced_w * ((1 + ratio**2) ** 0.5 - ratio) ** 0.5
            + drag * like_mps**3 / 2
        )
        return power

    @cached_property
    def _thinness(self) -> float:
        return math.sqrt(SEA_LEVEL_KGM3 / (self.air_density_kgm3 or SEA_LEVEL_KGM3))
