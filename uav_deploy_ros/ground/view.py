"""What the ground station has heard. It is fed the same values live and from a bag."""

import math
from collections import deque
from typing import Any

from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.incident import AddedPlace, zones_of
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.aircraft import Aircraft, Sky
from uav_deploy_ros.model.swarm import (
    CellBelief,
    CellCount,
    Check,
    Event,
    Link,
    Member,
    Phase,
    Status,
    Table,
)
from uav_deploy_ros.model.vehicle import VehicleState, WayHome
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.topics import Topic

SAMPLED: tuple[Topic[Any], ...] = (
    topics.STATUS,
    topics.STATE,
    topics.WAY_HOME,
    topics.ROSTER,
    topics.LINKS,
    topics.CELLS,
    topics.BELIEF,
    topics.PREFLIGHT,
    topics.AIRCRAFT,
    topics.SKY,
    topics.ZONES,
    topics.PLACES,
)
"""Each message replaces the one before, so a feeder may skip all but the newest."""
LOGGED: tuple[Topic[Any], ...] = (topics.EVENTS, topics.DIAGNOSTICS)
"""Every message counts."""

EVENTS_KEPT = 300
TRAIL_S = 90.0
TRAIL_STEP_M = 4.0
LINKS_STALE_S = 5.0
HEARD_WITHIN_S = 10.0
"""Clients move, so an older count is only a guess."""
THIN_MARGIN_DB = 1.0
"""A link with less is drawn as thin: about a tenth of its range is left."""


class SwarmView:
    """The newest value of each topic, with the little history that a page shows."""

    def __init__(self, scenario: Scenario | None = None) -> None:
        self.scenario = scenario
        self.now_s = 0.0
        """Mission time: the newest stamp from the planner or a bridge."""
        self.status: Status | None = None
        self.states: dict[int, VehicleState] = {}
        self.ways: dict[int, WayHome] = {}
        """The way home that each vehicle holds."""
        self.members: dict[int, Member] = {}
        self.cells: Table[CellCount] = Table(0.0, ())
        self.belief: Table[CellBelief] = Table(0.0, ())
        self.zones: dict[int, BaseGeometry] = {}
        self.places: tuple[AddedPlace, ...] = ()
        self.preflight: tuple[Check, ...] = ()
        self.health: dict[tuple[int, str], Check] = {}
        self.events: deque[Event] = deque(maxlen=EVENTS_KEPT)
        self.commands: deque[Event] = deque(maxlen=EVENTS_KEPT)
        """Kept apart, so that a flood of other events cannot push out a hold."""
        self.relieved_s: dict[int, float] = {}
        """When each cell that was urgent was last served."""
        self.unheard_s: dict[int, float] = {}
        """When each UAV was last silent."""
        self.served: list[tuple[float, int]] = []
        """The first status's time and clients served, then each change."""
        self._links: Table[Link] = Table(0.0, ())
        self._aircraft: Table[Aircraft] = Table(0.0, ())
        self._sky = Sky(0.0)
        self._trails: dict[int, deque[tuple[float, float, float]]] = {}

    def feed(self, topic: Topic[Any], uav: int, value: Any) -> None:
        """Take one message. Topics that no page shows are ignored."""
        if topic is topics.STATE:
            self._on_state(uav, value)
        elif topic is topics.STATUS:
            self._on_status(value)
        elif topic is topics.WAY_HOME:
            self.ways[uav] = value
        elif topic is topics.ROSTER:
            self.members = {member.uav: member for member in value.rows}
        elif topic is topics.LINKS:
            self._links = value
        elif topic is topics.AIRCRAFT:
            self._aircraft = value
        elif topic is topics.SKY:
            self._sky = value
        elif topic is topics.CELLS:
            self.cells = value
        elif topic is topics.ZONES:
            self.zones = zones_of(value.rows)
        elif topic is topics.PLACES:
            self.places = value.rows
        elif topic is topics.BELIEF:
            self.belief = value
        elif topic is topics.PREFLIGHT:
            self.preflight = value.rows
        elif topic is topics.DIAGNOSTICS:
            self.health.update({(check.uav, check.name): check for check in value.rows})
        elif topic is topics.EVENTS:
            self.events.append(value)
            if value.kind == "command":
                self.commands.append(value)
            elif value.kind == "urgent":
                self.relieved_s |= dict.fromkeys(value.cells, value.stamp_s)
        elif topic is topics.MISSION:
            self.scenario = scenario_from_text(value)

    @property
    def uavs(self) -> list[int]:
        """Every UAV of the mission, heard or not, and any other that has spoken."""
        planned = self.scenario.uavs if self.scenario else ()
        return sorted({*planned, *self.states, *self.members})

    @property
    def has_started(self) -> bool:
        return self.status is not None and self.status.phase not in (Phase.PREFLIGHT, Phase.READY)

    @property
    def links(self) -> dict[int, Link]:
        """By UAV. Empty once the monitor is silent, because an old margin misleads."""
        if self.now_s - self._links.stamp_s > LINKS_STALE_S:
            return {}
        return {link.uav: link for link in self._links.rows}

    @property
    def aircraft(self) -> tuple[Aircraft, ...]:
        """The planner speaks of the sky only while there is something to say."""
        return self._aircraft.rows if self.now_s - self._aircraft.stamp_s <= LINKS_STALE_S else ()

    @property
    def sky(self) -> Sky:
        return self._sky if self.now_s - self._sky.stamp_s <= LINKS_STALE_S else Sky(self.now_s)

    @property
    def on_grid(self) -> bool:
        """Whether the swarm flies by cells, and not by a plan of free places."""
        return self.scenario is not None and kind_of(self.scenario.mission).on_grid

    @property
    def waiting(self) -> dict[int, int]:
        """Waiting clients in the cells that are heard now."""
        rows = self.cells.rows
        return {
            row.cell: row.count for row in rows if row.count >= 0 and row.age_s <= HEARD_WITHIN_S
        }

    @property
    def expected(self) -> dict[int, float]:
        """Clients by cell as the planner believes; if it keeps no belief, as last heard."""
        last_heard = {row.cell: float(row.count) for row in self.cells.rows if row.count >= 0}
        return last_heard | {
            row.cell: row.expected for row in self.belief.rows if row.expected >= 0
        }

    def state(self, uav: int) -> VehicleState:
        """The UAV's last state; infinitely old if there has been none."""
        return self.states.get(uav) or VehicleState(self.now_s)

    def member(self, uav: int) -> Member:
        return self.members.get(uav) or Member(uav)

    def age_s(self, uav: int) -> float:
        """Age of the UAV's position, whether the vehicle or its bridge went silent."""
        state = self.state(uav)
        return max(0.0, self.now_s - state.stamp_s) + state.age_s

    def height_m(self, uav: int) -> float:
        """Over the ground. NaN if the UAV has no position."""
        position_m = self.state(uav).position_m
        return float(self.scenario.world.height_m(position_m)) if self.scenario else position_m[2]

    def trail_m(self, uav: int) -> list[tuple[float, float]]:
        """East and north of where the UAV has lately been, oldest first."""
        since_s = self.now_s - TRAIL_S
        return [(x, y) for time_s, x, y in self._trails.get(uav, ()) if time_s >= since_s]

    def _on_status(self, status: Status) -> None:
        self.status = status
        self.now_s = max(self.now_s, status.stamp_s)
        if not self.served or self.served[-1][1] != status.clients_served:
            self.served.append((status.stamp_s, status.clients_served))

    def _on_state(self, uav: int, state: VehicleState) -> None:
        self.states[uav] = state
        self.now_s = max(self.now_s, state.stamp_s)
        if not state.is_heard(state.stamp_s):
            self.unheard_s[uav] = state.stamp_s
        x, y, _ = state.position_m
        if not math.isfinite(x + y):
            return
        trail = self._trails.setdefault(uav, deque())
        if not trail or math.dist(trail[-1][1:], (x, y)) >= TRAIL_STEP_M:
            trail.append((state.stamp_s, x, y))
            while trail[0][0] < state.stamp_s - TRAIL_S:
                trail.popleft()
