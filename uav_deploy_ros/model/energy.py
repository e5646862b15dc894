"""Propulsion power of a rotary-wing UAV in level flight, after Zeng, Xu and Zhang (2019)."""

from dataclasses import dataclass
from typing import TypeVar

from uav_deploy_ros.model.arrays import Floats

Speed = TypeVar("Speed", float, Floats)


@dataclass(frozen=True)
class PowerModel:
    """Blade profile, induced and parasite power. The defaults are those of Zhang et al."""

    profile_w: float = 79.86
    induced_w: float = 88.63
    tip_speed_mps: float = 120.0
    induced_speed_mps: float = 4.03
    drag_ratio: float = 0.6
    air_density_kgm3: float = 1.225
    rotor_solidity: float = 0.05
    rotor_area_m2: float = 0.503

    @property
    def hover_w(self) -> float:
        """Power at rest in the air."""
        return self.profile_w + self.induced_w

    @property
    def weight_n(self) -> float:
        """What the induced power holds up. It is a tenth over that of an ideal rotor."""
        return self.induced_w / (1.1 * self.induced_speed_mps)

    def power_w(self, speed_mps: Speed) -> Speed:
        """Power at a horizontal airspeed, or at each of an array of them."""
        ratio = speed_mps**2 / (2 * self.induced_speed_mps**2)
        drag = self.drag_ratio * self.air_density_kgm3 * self.rotor_solidity * self.rotor_area_m2
        power: Speed = (
            self.profile_w * (1 + 3 * speed_mps**2 / self.tip_speed_mps**2)
            + self.induced_w * ((1 + ratio**2) ** 0.5 - ratio) ** 0.5
            + drag * speed_mps**3 / 2
        )
        return power
