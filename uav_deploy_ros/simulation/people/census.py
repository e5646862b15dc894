"""How many clients a mission has, where that is known."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from uav_deploy_ros.mission.incident import AddedPlace
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.simulation.people.population import Population


@dataclass(frozen=True)
class Census:
    """What the mission says of the clients. It decides the end, and the planner never sees it."""

    total: int = -1
    fixed: Mapping[int, int] | None = None
    """Clients by cell, if they never move."""

    def with_places(self, places: Sequence[AddedPlace]) -> "Census":
        added = Counter(place.cell for place in places for _ in range(place.people))
        total = self.total + added.total() if self.total >= 0 else -1
        return Census(total, None if self.fixed is None else Counter(self.fixed) + added)

    @classmethod
    def of(cls, scenario: Scenario) -> "Census":
        """Real clients count only if they are known."""
        keys = scenario.mission.clients
        if not keys.are_simulated and not (keys.known and keys.cells):
            return cls()
        homes = Population(scenario).cells
        still = not (keys.move or keys.arrivals_per_slot)
        return cls(len(homes), Counter(homes.tolist()) if still else None)
