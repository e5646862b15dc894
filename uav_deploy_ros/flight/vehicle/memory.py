"""What one bridge leaves for the next."""

from dataclasses import dataclass

from uav_deploy_ros.model.vehicle import Control, Order


@dataclass(frozen=True)
class Memory:
    """What a bridge must know after a restart, because the vehicle cannot tell it."""

    control: Control = Control.SWARM
    order: Order | None = None
    """The takeoff, landing or return that is under way."""
    altitude_error_m: float = 0.0
    """As measured on its pad."""
