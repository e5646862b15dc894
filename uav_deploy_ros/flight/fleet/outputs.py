"""Everything that the coordinator does to the world, as functions that it is handed."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from uav_deploy_ros.model.swarm import CellBelief, Check, Decision, Event, Member, Status, Table
from uav_deploy_ros.model.vehicle import Order, Target, WayHome


@dataclass(frozen=True)
class Outputs:
    """`event`, `decision` and `belief` are also called from a worker thread."""

    command: Callable[[int, Order | Target | WayHome], None]
    stop: Callable[[Event], None]
    event: Callable[[Event], None]
    status: Callable[[Status], None]
    roster: Callable[[Table[Member]], None]
    preflight: Callable[[Table[Check]], None]
    decision: Callable[[Decision], None]
    belief: Callable[[Table[CellBelief]], None]
    checkpoint: Callable[[dict[str, Any]], None]
    """Keeps what a restarted coordinator needs. The values are plain JSON."""
    compute: Callable[[Callable[[], Any]], "Future[Any]"]
    """Runs slow work away from the caller, one job at a time."""
    plan: Callable[[Callable[[], Any]], "Future[Any]"] | None = None
    """The same for the task's plans, on a worker of their own, as they may never end."""
