"""The plan that `hover` saves."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from uav_deploy_ros.kinds.planned.file import Amount, Length, Part, Place, Plan
from uav_deploy_ros.model.words import counted


class HoverStop(Place):
    stop_s: Amount
    users: int = Field(ge=0)


class PlanBudget(Part):
    """A whole flight, from the first takeoff to the last landing."""

    energy_wh: Amount
    duration_s: Amount
    batteries: int

    def in_words(self) -> str:
        batteries = counted(self.batteries, "battery", "batteries")
        return f"{self.energy_wh:.1f} Wh, {self.duration_s / 60:.0f} min and {batteries}"


class HoverPlan(Plan):
    kind: Literal["hover"] = "hover"
    circle_m: Length | None = None
    capacity: int
    points: list[HoverStop] = Field(min_length=1)
    """In the order that they are flown."""
    energy_j: Amount
    hover_j: Amount
    transmit_j: Amount
    flight_j: Amount
    forecast: PlanBudget | None = None
    """Left out if one battery does not reach the farthest point."""

    @property
    def places(self) -> Sequence[Place]:
        return self.points
