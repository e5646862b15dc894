"""What every planner gives, and all that the flight flies: a list of steps for each UAV."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.trip import Trip

if TYPE_CHECKING:
    from uav_deploy_ros.planning.transit.check import Leg

BASE, UNLINKED = 0, -1


@dataclass(frozen=True, eq=False)
class Step:
    """A straight line, or a stay at its end. UAVs are given by their numbers.

    The line is flown at its own heights, but never under the working height or over the ceiling.
    """

    start_m: Vector
    end_m: Vector
    turn: float
    """A UAV keeps off the lines of earlier turns."""
    stay_s: float | None = None
    """`None` for a step that is over on arrival."""
    parent: int = UNLINKED
    """The next hop that is planned. Unless it is `UNLINKED`, the UAV is held to its links."""
    linked: tuple[int, ...] = ()
    """Those whose links it relies on. It begins once they are through their earlier turns, and
    they begin no later turn until it is through."""
    yields: frozenset[int] = frozenset()
    """Those of the same turn that pass first."""
    barrier: bool = False
    """All of `linked` begin together, from rest."""
    leg: "Leg | None" = None
    """The lines of all of `linked`, if they are to keep in step."""


Routes = dict[int, list[Step]]


@dataclass(frozen=True)
class Routing:
    """Steps to add to UAVs' routes, and what else a planner asks of the fleet."""

    routes: Routes = field(default_factory=dict)
    launch: frozenset[int] = frozenset()
    rest: frozenset[int] = frozenset()
    """These are not needed for now, and land."""
    swap: frozenset[int] = frozenset()
    """These stand on their pads, and need a fresh battery for their next job."""
    reliefs: frozenset[int] = frozenset()
    """These go to stand in for others, and so make no relay stay longer."""
    deaf: frozenset[int] = frozenset()
    """Their payloads report nothing, so they land and stay down."""
    trips: dict[int, Trip] = field(default_factory=dict)
    """For UAVs that hover over their pads."""


def vector(point_m: ArrayLike) -> Vector:
    east_m, north_m, up_m = map(float, point_m)  # type: ignore[arg-type]
    return east_m, north_m, up_m
