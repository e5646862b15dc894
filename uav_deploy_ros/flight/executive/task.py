"""What the swarm is there to do, as the flight sees it: where to hover next, and for how long."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.swarm import CellCount, Outcome, Table
from uav_deploy_ros.planning.transit.envelope import Envelope


@dataclass(frozen=True, eq=False)
class Situation:
    """The swarm at the start of a slot."""

    now_s: float
    slot: int
    """Stays that have run their full time."""
    dwelt_s: float
    """Time already spent on this slot's stay, if a battery or a stop cut it short."""
    positions_m: Floats
    """East and north of each flying UAV, or of where its route ends."""
    over_pads: tuple[bool, ...]
    """Which of them have only just taken off."""
    fleet: int
    """UAVs that fly now or may fly again."""
    cells: Table[CellCount]
    listening_since_s: float
    urgent: tuple[int, ...] = ()
    """Cells that the operator wants served next, oldest first."""
    times_left_s: tuple[float, ...] = ()
    """Of each flying UAV's battery, down to the reserve."""
    booked_m: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    """Where UAVs that are under way will still serve, once for each beat."""


@dataclass(frozen=True, eq=False)
class Stations:
    """A place for each flying UAV, in any order: the transit decides who goes where."""

    points_m: Floats
    dwell_s: float
    """How long to stay from now on."""
    beat_s: float = 0.0
    """If given, the places are in the UAVs' order, and may be flown through without a stop. One
    that is at its place already then stays for this long."""


class Task(Protocol):
    """`warm_up` and `plan` may be slow: they run on a worker thread, one call at a time."""

    @property
    def clients_total(self) -> int:
        """-1 when nobody knows."""

    @property
    def clients_left_estimate(self) -> float:
        """NaN when there is none."""

    def clients_served(self, slot: int, cells: Table[CellCount]) -> int: ...

    def warm_up(self) -> None:
        """Load whatever would make the first plan slow."""

    def has_heard(self, situation: Situation) -> bool:
        """Whether the reports that a plan needs are in. The flight waits a little for them."""

    def verdict(self, situation: Situation) -> Outcome:
        """`UNFINISHED` while there is more to do."""

    def plan(self, situation: Situation, envelope: Envelope) -> Stations: ...
