"""Values that describe the whole swarm. Times are mission seconds, and UAVs count from 1.

Enum numbers and field names are stored in bags: add to them, never change them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from uav_deploy_ros.model.arrays import Bools, Floats, Ints, Vector
from uav_deploy_ros.model.columns import Columns
from uav_deploy_ros.model.rules import Observation, Underway
from uav_deploy_ros.model.vehicle import NOWHERE, Readiness

Row = TypeVar("Row")
UNACCOUNTED_KIND = "unaccounted"
LEFT_UNHEARD = "an earlier run left it in the air, and it has not been heard since"
"""Of the event that names a UAV which was never seen to land."""
STOP_KIND = "monitor"
"""Of the event with which the monitor stops one UAV."""


@dataclass(frozen=True)
class Table(Generic[Row]):
    """Rows that were true at one time."""

    stamp_s: float
    rows: tuple[Row, ...]

    @staticmethod
    def of(stamp_s: float, columns: Columns[Row]) -> "Table[Row]":
        return Table(stamp_s, cast("tuple[Row, ...]", columns))  # They read as one.

    def column(self, name: str) -> NDArray[Any]:
        """One field of every row. It must not be changed."""
        rows: Sequence[Row] = self.rows
        if isinstance(rows, Columns):
            return rows.arrays[name]
        return np.array([getattr(row, name) for row in rows], None if rows else np.int64)


class Phase(IntEnum):
    """What the swarm as a whole is doing."""

    PREFLIGHT = 0
    READY = 1
    """Preflight has passed, and the operator may start."""
    TAKEOFF = 2
    LISTENING = 3
    """Waiting for client reports made after the last serving round."""
    PLANNING = 4
    TRANSIT = 5
    SERVING = 6
    HOLDING = 7
    """Stopped by the operator."""
    RECOVERING = 8
    """Stopped by the monitor or a failure, and about to carry on."""
    SWAPPING = 9
    """Waiting for UAVs that land for, or take off with, a fresh battery."""
    RETURNING = 10
    LANDING = 11
    DONE = 12


class Outcome(IntEnum):
    """How a mission ended. The summary gives the name in lower case."""

    UNFINISHED = 0
    COMPLETE = 1
    """Every client was served, and every UAV that is heard has landed."""
    UNREACHABLE = 2
    """The clients that are left are beyond the reach of the UAVs that are left."""
    BATTERIES_SPENT = 3
    TIME_LIMIT = 4
    QUIET = 5
    """The whole area was searched, or nobody was served for `end.quiet_slots` slots."""
    RECALLED = 6
    """The operator ended it."""
    PREFLIGHT_FAILED = 7
    FAILED = 8


class Reason(IntEnum):
    """Why a UAV does not work, or why the mission ends: a rule of `flight/executive/rules.py`."""

    NONE = 0
    HOLD = 1
    AIRCRAFT = 2
    END = 3
    NOT_NEEDED = 4
    RETURN = 5
    BATTERY = 6
    FIRM_HOLD = 7
    NO_MONITOR = 8
    RESERVE = 9
    NO_LINKED_WAY = 10
    LAND = 11
    SHELTER = 12
    """It lands for an aircraft. On the ground: it waits for the operator's word to take off."""
    LAST_CHARGE = 13
    NO_WAY_HOME = 14
    NO_WAY_DOWN = 15
    NEVER_ARRIVES = 16
    RELAY_GIVES_WAY = 17
    AIRCRAFT_AHEAD = 18
    LEFT_OUT = 19
    NO_AGGREGATOR = 20
    NO_PLAN = 21
    WIND = 22
    WAY_REFUSED = 30
    WAY_NOT_STORED = 31
    LATE = 32
    """A ferry that should be back."""
    TAKES_NO_ORDER = 33
    """It is heard, but hovers on when it is told to return."""
    ZONE = 50
    """A zone lies over its pad, or between it and home."""
    DEAF = 51


@dataclass(frozen=True)
class Status:
    """The planner node's heartbeat: at every change, and at least once a second."""

    stamp_s: float
    phase: Phase = Phase.PREFLIGHT
    since_s: float = 0.0
    """When this phase began."""
    slot: int = 0
    """Serving rounds finished. It rises as `SERVING` turns into `LISTENING`."""
    clients_served: int = 0
    clients_total: int = -1
    """-1 when nobody knows."""
    clients_left_estimate: float = math.nan
    spare_batteries: int = 0
    computing: bool = False
    """A plan is being computed, so a simulator should not run faster than real time."""
    outcome: Outcome = Outcome.UNFINISHED
    """Set from the moment that the swarm turns for home, and final in `DONE`."""
    ended_by: Reason = Reason.NONE
    """The rule that has ended the mission, if one has."""
    origin_s: float = 0.0
    """From when clocks and drills count: the Start of a flight that waits for one, NaN till it."""
    wind_mps: Vector = (0.0, 0.0, 0.0)
    """The velocity of the air that the swarm believes."""
    wind_known: bool = False
    """Else still air is only assumed."""


class Duty(IntEnum):
    """What the planner node has one UAV doing."""

    GROUNDED = 0
    """On the ground, and to fly when it is wanted."""
    LAUNCHING = 1
    FLYING = 2
    LEAVING = 3
    """On its way to a pad, ahead of the rest."""
    LANDING = 4
    AWAITING_BATTERY = 5
    LANDED = 6
    """Down, and not to fly again."""
    SILENT = 7
    """Not heard from. It rejoins if it is heard again in time."""
    RELEASED = 8
    """Flown by its pilot or its autopilot, and not by the swarm. It may be taken back."""
    LOST = 9
    """Came down, or went silent for good, away from the swarm's control."""
    FERRY = 10
    """On a trip that needs no link."""


@dataclass(frozen=True)
class Member:
    """One UAV in the roster."""

    uav: int
    duty: Duty = Duty.GROUNDED
    pad_m: Vector = NOWHERE
    cell: int = -1
    """The cell that it serves or is bound for; -1 for none."""
    time_left_s: float = math.nan
    """Hovering time until it reaches its reserve."""
    reason: Reason = Reason.NONE
    """The rule that it follows, or that keeps it on the ground."""
    level_m: float = math.inf
    """The height over the ground that it keeps to under an aircraft."""
    due_s: float = math.inf
    """When it takes off from the field, when a silent one's own return must be over, or when a
    ferry should be down."""
    expected_m: Vector = NOWHERE
    doubt_m: float = 0.0
    """Where a ferry that is out of contact should be, and how far from there it may well be."""


@dataclass(frozen=True)
class Companion:
    """A UAV whose bridge is not started with the run, but joins from its own computer."""

    uav: int
    qnh_hpa: float = 0.0
    """0 if the run was given none."""


@dataclass(frozen=True)
class Link:
    """The monitor's view of one UAV."""

    uav: int
    position_m: Vector
    parent: int
    """Its next hop: 0 is the base, and -1 means that it is not airborne or not heard."""
    margin_db: float
    """Margin of the hop to its parent."""
    linked: bool
    """Every hop from it to the base is within range."""
    nearest_m: float
    energy_wh: float


@dataclass(frozen=True)
class HeardClient:
    """A client in a radio payload's report. Only the position is required."""

    position_m: Vector
    id: int = -1
    """-1 if the payload cannot tell clients apart."""
    served: bool = False


class HeardClients(Columns[HeardClient]):
    """The rows of a report. `positions_m` has the shape (clients, 3)."""

    def __init__(self, positions_m: Floats, ids: Ints, served: Bools) -> None:
        super().__init__(HeardClient, position_m=positions_m, id=ids, served=served)
        self.positions_m, self.ids, self.served = positions_m, ids, served

    @classmethod
    def of(cls, rows: Sequence[HeardClient]) -> "HeardClients":
        if isinstance(rows, HeardClients):
            return rows
        return cls(
            np.array([row.position_m for row in rows], float).reshape(-1, 3),
            np.array([row.id for row in rows], np.int64),
            np.array([row.served for row in rows], bool),
        )


@dataclass(frozen=True)
class CellCount:
    """What the aggregator knows of one cell."""

    position_m: Vector
    cell: int
    count: int
    """Waiting clients; -1 once the last report is too old."""
    age_s: float
    served: int
    """Clients served in this cell since the mission began."""
    listened_s: float = 0.0
    """The longest unbroken spell in a node's earshot."""
    searched: bool = False
    """That was long enough for anybody there to show up, and none is known to wait."""
    signs: int = 0
    """How often a node over this cell has heard a phone scan or join."""


@dataclass(frozen=True)
class CellBelief:
    """The clients that the planner expects in one cell."""

    position_m: Vector
    cell: int
    expected: float


@dataclass(frozen=True)
class Decision:
    """One call of the planner, whole, so that it can be made again from a bag."""

    stamp_s: float
    observation: Observation
    cells: tuple[int, ...]
    planning_s: float
    """Wall time."""
    fresh_planner: bool = False
    """The planner was built just before this call: at the start, or after a restart."""
    underway: Underway | None = None
    """Given to `tours`, and to no hex planner."""


class Level(IntEnum):
    """Severity, numbered as in `diagnostic_msgs`."""

    INFO = 0
    WARNING = 1
    ERROR = 2


@dataclass(frozen=True)
class Event:
    """Something that the crew should know, in plain words."""

    stamp_s: float
    kind: str
    """One word to filter by: phase, slot, command, fault, failure, stop, battery, autopilot…"""
    text: str
    level: Level = Level.INFO
    uav: int = 0
    """0 when it is about no single UAV."""
    subject: str = ""
    """For a command, its name. With `cells`, it gives programs what the text gives people."""
    cells: tuple[int, ...] = ()


def stops(stop: Event, uav: int) -> bool:
    """Whether a stop is for this UAV. Any but the monitor's is for all."""
    return stop.kind != STOP_KIND or stop.uav in (0, uav)


@dataclass(frozen=True)
class Check:
    """One line of the preflight list."""

    name: str
    readiness: Readiness
    text: str
    uav: int = 0
