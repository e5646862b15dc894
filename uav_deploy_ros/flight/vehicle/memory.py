"""What one bridge leaves for the next."""

from dataclasses import dataclass, replace

from uav_deploy_ros.model.vehicle import Action, Control, Order


@dataclass(frozen=True)
class Memory:
    """What a bridge must know after a restart, because the vehicle cannot tell it."""

    control: Control = Control.SWARM
    order: Order | None = None
    """The takeoff, landing, return or trip that is under way."""
    altitude_error_m: float = 0.0
    """As measured on its pad."""

    def for_another_run(self) -> "Memory":
        """Its bridge gives the vehicle no order until the operator has it taken over.
        A trip needs none, and goes on.
        """
        if self.order and self.order.action is Action.FERRY:
            return self
        return replace(self, control=Control.PILOT, order=None)
