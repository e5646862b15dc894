"""What one bridge leaves for the next."""

import math
from dataclasses import dataclass, replace

from uav_deploy_ros.model.vehicle import Action, Control, Mode, Order


@dataclass(frozen=True)
class Recall:
    """What a vehicle is to be told if it goes unheard, in place of its own failsafe."""

    mode: Mode
    after_s: float
    """Of silence."""
    due_s: float = math.inf
    """Finite once it is silent."""


@dataclass(frozen=True)
class Memory:
    """What a bridge must know after a restart, because the vehicle cannot tell it."""

    control: Control = Control.SWARM
    order: Order | None = None
    """The takeoff, landing, return or trip that is under way."""
    altitude_error_m: float = 0.0
    """As measured on its pad."""
    recall: Recall | None = None

    def for_another_run(self) -> "Memory":
        """Its bridge gives the vehicle no order until the operator has it taken over.
        A trip needs none, and goes on. A recall stays owed.
        """
        if self.order and self.order.action is Action.FERRY:
            return self
        return replace(self, control=Control.PILOT, order=None)
