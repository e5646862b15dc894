"""The plan that `place` saves."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from uav_deploy_ros.kinds.planned.file import Amount, Length, Part, Place, Plan
from uav_deploy_ros.model.words import counted


class Redeployment(Part):
    """How a redeployment differs from the plan that it began with, UAV by UAV."""

    previous: list[Place]
    covered_before: int
    total_m: Amount
    longest_m: Amount


class CoverPlan(Plan):
    kind: Literal["cover"] = "cover"
    radius_m: Length
    safety_m: Amount
    link_m: Length
    uavs: list[Place] = Field(min_length=1)
    users: int
    covered: int
    lower_bound: int | None = None
    grid_solved: bool | None = None
    moves: Redeployment | None = None

    @property
    def places(self) -> Sequence[Place]:
        return self.uavs

    def in_words(self) -> str:
        uavs = counted(len(self.uavs), "UAV covers", "UAVs cover")
        return f"{uavs} {self.covered} of {self.users} users"
