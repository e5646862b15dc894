"""The mission's state: one value, written whole, from which a restarted planner node goes on."""

import math
from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.swarm import Duty, Outcome, Reason
from uav_deploy_ros.model.vehicle import NOWHERE


@dataclass(eq=False)
class UavRecord:
    number: int
    duty: Duty = Duty.GROUNDED
    since_s: float = 0.0
    after_landing: Duty = Duty.GROUNDED
    pad_m: Vector = NOWHERE
    former_pad_m: Vector = NOWHERE
    """Where its own return lands if it has not heard that its pad was moved."""
    over_pad: bool = True
    sheltering: bool = False
    """It lands or stands away from its pad, keeps that, and takes off on the operator's word."""
    takeoff_s: float = math.inf
    """When it does so, once the word is given."""
    reason: Reason = Reason.NONE
    until_landed: tuple[Reason, ...] = ()
    """The rules that apply to it until it is down."""
    ceiling_m: float = math.inf
    """The `map` height that it keeps under for an aircraft."""
    level_m: float = math.inf
    """The height over the ground at which it flies for that."""
    former_up_m: float = -math.inf
    """Where it was when it gave way, until it is back there."""


@dataclass(eq=False)
class MissionState:
    uavs: list[UavRecord]
    spares: int
    version: int = 1
    started_s: float | None = None
    outcome: Outcome = Outcome.UNFINISHED
    ended_by: Reason = Reason.NONE
    holding: bool = False
    firm_until_s: float = -math.inf
    slot: int = 0
    dwelt_s: int = 0
    """Of this slot's stay, if a battery or a stop has cut it short."""
    urgent: list[int] = field(default_factory=list)
    searched: list[int] = field(default_factory=list)
    """Cells over which a UAV has stayed until nobody more came."""
    wind_mps: tuple[float, float] | None = None
    """As it was learnt from the speeds reached."""

    @property
    def ending(self) -> bool:
        return self.outcome is not Outcome.UNFINISHED

    def as_json(self) -> dict[str, Any]:
        return dict(_FORM.dump_python(self))

    @staticmethod
    def from_json(values: dict[str, Any]) -> "MissionState":
        return _FORM.validate_python(values)


_FORM = TypeAdapter(MissionState)
