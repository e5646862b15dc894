"""What the swarm is there to do, as the flight sees it: a source of routes, and a verdict."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.state import MissionState
from uav_deploy_ros.mission.incident import AddedPlace
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.battery import SHORTEST_STAY_S, BatteryModel
from uav_deploy_ros.model.swarm import CellCount, Outcome, Table
from uav_deploy_ros.planning.relays.formation import Formation
from uav_deploy_ros.planning.relays.reliefs import Hand, Headcount
from uav_deploy_ros.planning.route import Routing, Step, vector
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import is_linked, plan_transit
from uav_deploy_ros.planning.transit.spots import beside_pads, out_of_zones, step_aside
from uav_deploy_ros.planning.transit.steps import slot_routes

_SHORT_RANGE_PATIENCE = 2.0
_CREW_LATE_S = 30.0


class Flyer(NamedTuple):
    """A UAV that is at the task's disposal."""

    position_m: Vector
    end_m: Vector
    """Where its route ends."""
    pad_m: Vector
    time_left_s: float
    steps: tuple[Step, ...] = ()
    ending: bool = True
    """It needs another step soon, if it is not to brake."""
    over_pad: bool = False
    """It has only just taken off."""
    cell: int = -1
    stayed_s: float = 0.0
    """The cell that it is at work over, and for how long it has been."""
    needed_s: float = 0.0
    """For how long UAVs on their way home still need it as their relay."""


@dataclass(frozen=True, eq=False)
class Situation:
    now_s: float
    slot: int
    dwelt_s: float
    """Time already spent on this slot's stay, if a battery or a stop cut it short."""
    flying: Mapping[int, Flyer]
    """By number, as are those that are `waiting` on their pads or taking off."""
    waiting: Mapping[int, Flyer]
    late: int
    """UAVs that will be at its disposal once they have stopped, or have reached their height."""
    fleet: int
    """UAVs that fly now or may fly again."""
    swaps_s: tuple[float, ...]
    """For each of them that waits for a battery, how soon that is due."""
    spares: int
    cells: Table[CellCount]
    listening_since_s: float
    urgent: tuple[int, ...]
    """Cells that the operator wants served next, oldest first."""
    state: MissionState
    """The mission's own. The task keeps its `finished` and its `held_s`."""
    sky: Envelope
    """At the working height."""
    ferried_to: frozenset[int] = frozenset()
    """The cells of the ferries that are out."""

    @property
    def places_m(self) -> Floats:
        """East and north of where the flying UAVs' routes end."""
        return np.reshape([worker.end_m[:2] for worker in self.flying.values()], (-1, 2))

    @property
    def headcount(self) -> Headcount:
        return Headcount(
            self.fleet, len(self.swaps_s), sum(in_s > -_CREW_LATE_S for in_s in self.swaps_s)
        )

    def formation(self, traffic: "Traffic") -> Formation:
        """The flying UAVs, where their routes end."""
        at_m = {uav: worker.end_m for uav, worker in self.flying.items()}
        arriving = [uav for uav, worker in self.flying.items() if worker.steps]
        return Formation(traffic.sky, at_m, traffic.turn, arriving)

    def hands(self, sky: Envelope, battery: BatteryModel) -> dict[int, Hand]:
        takeoff_s, hands = sky.performance.takeoff_s(sky.height_m), {}
        relied_on = {uav for each in self.flying.values() for s in each.steps for uav in s.linked}
        for uav, worker in {**self.flying, **self.waiting}.items():
            flies = uav in self.flying
            parked = not flies and worker.ending
            way_m = np.array([worker.position_m, *(step.end_m for step in worker.steps)])
            hands[uav] = Hand(
                vector(sky.aloft(np.array(worker.pad_m))),
                worker.time_left_s - takeoff_s * (not flies),
                flies and not worker.ending,
                (battery.left_s() - takeoff_s) * (parked and self.spares > 0),
                float(sky.cost(way_m[:-1], way_m[1:])[0].sum()) if worker.steps else 0.0,
                uav in relied_on,
                parked,
                worker.needed_s,
            )
        return hands


@dataclass(frozen=True, eq=False)
class Traffic:
    """What a plan must fit in with."""

    clear_sky: Envelope
    sky: Envelope
    """With the lanes of the UAVs that are not at the task's disposal."""
    pads_m: Floats
    """That others are about to land on."""
    turn: float
    careful: bool = False
    """A UAV may not keep in step, or others may hold it up."""
    jammed: bool = False
    insist: bool = True
    """No way will do that gives up links which we have promised."""
    links_promised: bool = True

    def slot(self, situation: Situation, goals_m: Floats, stay_s: float) -> Routing | None:
        """A transit to these places, in any order, and a stay. `None` if there is no safe one."""
        sky, starts_m = self.sky, situation.places_m
        goals_m = out_of_zones(sky, goals_m)
        if (free := beside_pads(sky, self.pads_m)).lanes:
            goals_m = step_aside(free, goals_m)
        patience = math.inf if self.links_promised else _SHORT_RANGE_PATIENCE
        if (transit := plan_transit(sky, starts_m, goals_m, patience)) is None:
            return None
        if self.links_promised and self.insist and not transit.linked and is_linked(sky, starts_m):
            return None
        uavs = list(situation.flying)
        return Routing(slot_routes(sky, uavs, transit, goals_m, stay_s, self.turn, self.careful))


class Task(ABC):
    """`warm_up` and `plan` may be slow: they run on a worker thread, one call at a time."""

    clients_total = -1
    """-1 when nobody knows."""
    clients_left_estimate = math.nan
    slot_s = 0.0
    """If given, UAVs go their own ways and a slot is this much time. Else it is a stay of all."""
    least_stay_s = SHORTEST_STAY_S
    """A UAV flies to a place only if its battery allows it this long there."""
    urgent_stay_s = 0.0
    launches_all = True
    """Else a UAV takes off only when a plan asks for it."""
    takes_places = False

    def clients_served(self, slot: int, cells: Table[CellCount]) -> int:
        return int(cells.column("served").sum())

    def warm_up(self) -> None:
        """Load whatever would make the first plan slow."""
        return

    def reaches(self, cell: int, uavs: int) -> bool:
        """Whether this many UAVs could serve an urgent cell."""
        return False

    def what_goes(self, cell: int, uavs: int) -> str:
        """The answer for an urgent cell that they reach."""
        return "the chain goes there next"

    def expect(self, places: Sequence[AddedPlace]) -> None:
        """These are all the places that were added in flight."""
        return

    def has_heard(self, situation: Situation) -> bool:
        """Whether the reports that a slot's plan needs are in."""
        return True

    def is_due(self, situation: Situation) -> bool:
        """Whether to plan now."""
        if not situation.flying or any(worker.steps for worker in situation.flying.values()):
            return False
        waited_s = situation.now_s - situation.listening_since_s
        return waited_s >= limits.REPORTS_S or self.has_heard(situation)

    @abstractmethod
    def verdict(self, situation: Situation) -> Outcome:
        """`UNFINISHED` while there is more to do."""

    @abstractmethod
    def plan(self, situation: Situation, traffic: Traffic) -> Routing | None:
        """`None` if there is no safe way just now."""
