"""What one bridge leaves for the next."""

from dataclasses import dataclass, replace

from uav_deploy_ros.model.vehicle import Control, Order


@dataclass(frozen=True)
class Memory:
    """What a bridge must know after a restart, because the vehicle cannot tell it."""

    control: Control = Control.SWARM
    order: Order | None = None
    """The takeoff, landing or return that is under way."""
    altitude_error_m: float = 0.0
    """As measured on its pad."""

    def for_another_run(self) -> "Memory":
        """Its bridge gives the vehicle no order until the operator has it taken over."""
        return replace(self, control=Control.PILOT, order=None)
