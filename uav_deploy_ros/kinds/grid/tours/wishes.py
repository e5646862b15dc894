"""Which cells want a UAV over them."""

from abc import ABC, abstractmethod

import numpy as np

from uav_deploy_ros.flight.executive.task import Situation
from uav_deploy_ros.kinds.grid.cell_task import counts_within, served_since, served_totals
from uav_deploy_ros.kinds.grid.tours.setting import tour_slot_s, walking_rules
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.battery import SHORTEST_STAY_S
from uav_deploy_ros.model.rules import Observation
from uav_deploy_ros.planning.hex.belief import prior_array
from uav_deploy_ros.planning.hex.client_map import ClientMap
from uav_deploy_ros.planning.tours.jobs import Want
from uav_deploy_ros.planning.tours.wants import SURE, wanted


class Calls(ABC):
    expected: Floats
    """Waiting clients in each cell."""
    are_settled = True
    """Nobody is expected to turn up elsewhere."""

    def warm_up(self) -> None:
        return

    def note(self, situation: Situation) -> None:
        """Called at every tick."""
        return

    @abstractmethod
    def wants(self, situation: Situation, open_cells: Bools) -> dict[int, Want]: ...

    def owed(self, situation: Situation) -> set[int]:
        """Cells without which the job is not done, even if every client is served."""
        return set()

    def deaf(self, situation: Situation) -> frozenset[int]:
        """UAVs that have stayed to listen, and whose payload has reported nothing."""
        return frozenset()

    def is_listening(self, situation: Situation) -> bool:
        """Whether more people may yet show themselves where a UAV is at work."""
        return False

    @abstractmethod
    def is_over(self, situation: Situation) -> bool:
        """Whether the mission should end, now that no cell is wanted."""


class ClientWishes(Calls):
    """By `belief`'s map of the clients, as slots have it."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._grid, keys = scenario, scenario.site.grid, scenario.mission.clients
        self._map = ClientMap(self._grid, walking_rules(scenario), prior_of(scenario))
        self.expected = self._map.expected
        self.are_settled = keys.known and not (keys.move or keys.arrivals_per_slot)
        self._slot, self._served = -1, dict[int, int]()

    def is_over(self, situation: Situation) -> bool:
        return self.are_settled and self._slot >= 0 and not self.expected[self._grid.base]

    def wants(self, situation: Situation, open_cells: Bools) -> dict[int, Want]:
        keys = self._scenario.mission.planner
        counts = counts_within(situation, tour_slot_s(self._scenario))
        if situation.slot > self._slot:
            totals = served_totals(situation)
            served = served_since(self._served if self._slot >= 0 else totals, totals)
            cells = tuple(worker.cell for worker in situation.flying.values() if worker.cell >= 0)
            self._map = self._map.after(Observation(situation.slot, cells, counts, served))
            self._slot, self._served = situation.slot, totals
        self.expected = self._map.expected.copy()
        self.expected[list(counts)] = list(counts.values())
        waiting = self.expected
        urgent = [cell for cell in situation.urgent if open_cells[cell]]
        work, _ = wanted(self._grid, waiting, open_cells, urgent, keys.capacity, situation.fleet)
        return {
            cell: Want(
                work.slots[cell] * keys.serve_s,
                SHORTEST_STAY_S,
                waiting[cell] >= SURE or cell in urgent,
                cell in urgent,
            )
            for cell in np.flatnonzero(work.slots).tolist()
        }


def prior_of(scenario: Scenario) -> Floats | None:
    prior = scenario.mission.planner.prior
    return prior_array(scenario.site.grid, prior if isinstance(prior, dict) else None)
