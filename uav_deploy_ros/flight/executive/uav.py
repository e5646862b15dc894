"""The coordinator's notes on one UAV."""

import math
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from uav_deploy_ros.flight.executive.gauge import Gauge
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.swarm import Duty, Member
from uav_deploy_ros.model.vehicle import NOWHERE, STILL_MPS, Control, Mode, VehicleState

STEERED = (Duty.FLYING, Duty.LEAVING)
"""In the air, and moved by gotos."""
COMMANDED = (Duty.LAUNCHING, *STEERED, Duty.LANDING)
STRAYING = (Duty.SILENT, Duty.RELEASED)
_HANDED_BACK_S = 3.0


class Purpose(IntEnum):
    """Of an errand."""

    DODGE = 1
    REJOIN = 2
    """Back to the swarm's height."""
    HOME = 3
    LAND = 4
    """On the nearest free ground."""
    OWN_RETURN = 5
    """By PX4's return, for a UAV that follows no goto."""


@dataclass
class Errand:
    """A flight of one UAV by itself."""

    purpose: Purpose
    since_s: float
    firm: bool = True
    """A hold does not end it."""
    spot_m: Vector = NOWHERE
    route_m: list[Vector] = field(default_factory=list)
    blocked_s: float = math.inf
    """Since when it could not get on."""
    moving_s: float = math.inf
    """When it last followed a goto, or had none to follow."""
    routed_s: float = -math.inf
    turn: int = 0
    """It keeps off the routes of those with an earlier one."""


@dataclass(eq=False)
class Uav:
    number: int
    gauge: Gauge
    state: VehicleState = field(default_factory=lambda: VehicleState(-math.inf))
    last_placed: VehicleState = field(default_factory=lambda: VehicleState(-math.inf))
    """The last state with a position that can be trusted."""
    duty: Duty = Duty.GROUNDED
    since_s: float = 0.0
    pad_m: Vector = NOWHERE
    former_pad_m: Vector = NOWHERE
    """Where its own return lands if it has not heard that its pad was moved."""
    after_landing: Duty = Duty.GROUNDED
    cell: int = -1
    over_pad: bool = True
    goal_m: Vector = NOWHERE
    """The furthest that its autopilot may have been told to fly."""
    braked_m: Vector = NOWHERE
    """Where it was told to stop, or the corner that it cuts. It may yet swing towards there."""
    errand: Errand | None = None
    strikes: int = 0
    """Legs in a row that it has failed to fly."""
    doubted: bool = False
    """It has not been seen to move since it failed a leg."""
    taken: bool = False
    """A pilot or a failsafe has had it since it was last ours."""
    wanted_back: bool = False
    """It is to be reclaimed from the pilot who has left it hovering."""
    sheltering: bool = False
    """It lands for an aircraft, keeps its pad, and takes off again afterwards."""
    moved_s: float = -math.inf
    """When it was last seen other than hovering in Hold."""

    @property
    def speed_mps(self) -> float:
        return math.hypot(*self.state.velocity_mps[:2])

    @property
    def heard_s(self) -> float:
        return self.state.stamp_s - min(self.state.age_s, self.state.silence_s)

    @property
    def is_handed_back(self) -> bool:
        waits = self.duty is Duty.RELEASED and self.state.control is Control.PILOT
        seen_s = self.state.stamp_s - self.state.age_s
        placed = self.is_placed(self.state.stamp_s)
        return waits and placed and seen_s >= self.moved_s + _HANDED_BACK_S

    def is_placed(self, now_s: float) -> bool:
        return self.state.is_fresh(now_s) and self.state.position_ok

    def hear(self, state: VehicleState) -> None:
        if math.isinf(state.silence_s) and math.isfinite(self.state.silence_s):
            return  # From a restarted bridge that has not found its vehicle yet.
        self.state = state
        self.gauge.hear(state)
        if self.is_placed(state.stamp_s):
            self.last_placed = state
        still = math.hypot(*state.velocity_mps) < STILL_MPS
        if not (still and state.in_air and state.mode is Mode.HOLD):
            self.moved_s, self.wanted_back = state.stamp_s, False

    def member(self) -> Member:
        cell = self.cell if self.duty is Duty.FLYING else -1
        return Member(self.number, self.duty, self.pad_m, cell, self.gauge.time_left_s)


def places_m(uavs: list[Uav]) -> Floats:
    return np.array([uav.state.position_m[:2] for uav in uavs]).reshape(-1, 2)


def pads_m(uavs: list[Uav]) -> Floats:
    return np.array([uav.pad_m[:2] for uav in uavs]).reshape(-1, 2)


def names(uavs: list[Uav]) -> str:
    return f"UAV{'s' * (len(uavs) > 1)} {', '.join(str(uav.number) for uav in uavs)}"
