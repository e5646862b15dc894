"""A planner's decision as one table, with a row for each number that went in or came out."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from uav_deploy_ros.model.rules import Observation, Underway
from uav_deploy_ros.model.swarm import Decision, Table
from uav_deploy_ros.wire.tables import TableCodec


class _Role(IntEnum):
    POSITION = 0
    COUNT = 1
    SERVED = 2
    PLAN = 3
    TOUR_SLOT = 4
    BOOKED = 5
    URGENT = 6
    SLOTS_LEFT = 7
    LOSS_DB = 8


@dataclass(frozen=True)
class _Entry:
    role: _Role
    key: int
    """A place in the order of UAVs for positions and the plan, else a cell."""
    value: int
    slot: int
    planning_s: float
    fresh_planner: bool


_CODEC = TableCodec(_Entry)


def from_decision(decision: Decision, _uav: int) -> Any:
    seen = decision.observation
    parts: dict[_Role, Iterable[tuple[int, int]]] = {
        _Role.POSITION: enumerate(seen.positions),
        _Role.COUNT: seen.counts.items(),
        _Role.SERVED: seen.served.items(),
        _Role.PLAN: enumerate(decision.cells),
    }
    if more := decision.underway:
        parts |= {
            _Role.TOUR_SLOT: [(0, more.slot)],
            _Role.BOOKED: more.booked.items(),
            _Role.URGENT: enumerate(more.urgent),
            _Role.SLOTS_LEFT: enumerate(more.slots_left),
            _Role.LOSS_DB: [(0, more.loss_db)],
        }
    entries = (
        _Entry(role, key, value, seen.slot, decision.planning_s, decision.fresh_planner)
        for role, pairs in parts.items()
        for key, value in pairs
    )
    return _CODEC.to_message(Table(decision.stamp_s, tuple(entries)))


def to_decision(cloud: Any) -> Decision:
    table = _CODEC.from_message(cloud)
    parts = {role: {e.key: e.value for e in table.rows if e.role is role} for role in _Role}
    first = table.rows[0]
    positions = tuple(parts[_Role.POSITION].values())
    seen = Observation(first.slot, positions, parts[_Role.COUNT], parts[_Role.SERVED])
    cells = tuple(parts[_Role.PLAN].values())
    more = None
    if parts[_Role.TOUR_SLOT]:
        urgent, left = (tuple(parts[role].values()) for role in (_Role.URGENT, _Role.SLOTS_LEFT))
        slot, loss_db = parts[_Role.TOUR_SLOT][0], parts[_Role.LOSS_DB][0]
        more = Underway(slot, parts[_Role.BOOKED], urgent, left, loss_db)
    return Decision(table.stamp_s, seen, cells, first.planning_s, first.fresh_planner, more)
