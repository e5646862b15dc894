"""What a planner is told, and what it must give back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from uav_deploy_ros.model.errors import InputError


@dataclass(frozen=True)
class Rules:
    """The limits that every plan keeps."""

    uavs: int
    capacity: int = 5
    """Clients that one node serves in one slot."""
    move_range: int | None = None
    """Cells that a UAV may move in one slot. `None` means no limit."""
    stacking: bool = False
    """Whether nodes may share a cell."""
    client_move_probability: float = 0.8

    def __post_init__(self) -> None:
        for name in ("uavs", "capacity", "move_range"):
            value = getattr(self, name)
            if value is not None and value < 1:
                raise InputError(f"{name} must be at least 1, not {value}")
        if not 0 <= self.client_move_probability <= 1:
            raise InputError(
                f"client_move_probability must be from 0 to 1, not {self.client_move_probability}"
            )


@dataclass(frozen=True)
class Observation:
    """All that a planner knows at the start of a slot."""

    slot: int
    positions: tuple[int, ...]
    """A cell per flying UAV. One that has just taken off is at the base."""
    counts: Mapping[int, int]
    """Waiting clients by cell. A cell left out is unknown."""
    served: Mapping[int, int] = field(default_factory=dict)
    """Clients served in the last slot, by cell."""


@dataclass(frozen=True)
class Underway:
    """What `tours` is told besides. It plans in slots: the time that it takes to fly one cell."""

    slot: int = 0
    """Since the start."""
    booked: Mapping[int, int] = field(default_factory=dict)
    """By cell, the clients that routes which are being flown will serve."""
    urgent: tuple[int, ...] = ()
    slots_left: tuple[int, ...] = ()
    """For each UAV, until it would have to go for a battery even from the base's cell."""
    loss_db: int = 0
    """By how much links are measured to be weaker than their model."""


class Planner(Protocol):
    """Chooses the cells of the next slot."""

    def plan(self, observation: Observation) -> tuple[int, ...]:
        """A cell per UAV, in the order of `observation.positions`."""
