"""What the rest of the product asks of a kind of mission.

Every node loads its mission's kind, so a kind imports what is heavy inside its methods.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from uav_deploy_ros.mission.file.schema import Mission
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.swarm import HeardClient, Table
from uav_deploy_ros.simulation.people.service import CellService, Serving

if TYPE_CHECKING:
    from uav_deploy_ros.flight.executive.task import Task
    from uav_deploy_ros.flight.fleet.outputs import Outputs
    from uav_deploy_ros.simulation.people.owners import Owners

Sighted = Callable[[], Table[HeardClient]]
"""Gives the latest known place of every user."""


@dataclass(frozen=True, eq=False)
class Marks:
    """East and north of what a map shows in place of cells."""

    stations_m: Floats
    users_m: Floats


@dataclass(frozen=True)
class Assessment:
    """A kind's part of the answer of `check`."""

    facts: dict[str, Any]
    """Keys of the JSON."""
    rows: tuple[tuple[str, str], ...]
    """The same for a person: a label and a line."""
    shortfalls: tuple[str, ...] = ()
    least_s: float | None = None
    """A time that no planner could beat."""


@dataclass(frozen=True)
class Forecast:
    """If the rehearsal was cut short, these are the figures of the part that was flown."""

    finished: bool
    """The job was done as far as the chain can reach, and every UAV has landed."""
    stalled: bool
    """The planner served nobody for so long that the flight turned home."""
    slots: int
    clients_served: int
    duration_s: float
    energy_per_uav_wh: float
    batteries: int
    """For the whole fleet, with those that it takes off with."""
    out_of_range: bool
    """The job has places that a fresh battery does not reach and come back from."""
    searched_fraction: float = 0.0


class Kind(ABC):
    """The methods are in the order in which a mission meets them."""

    on_grid: ClassVar[bool] = False
    """A hex planner flies it, so it has slots that can be simulated, and its maps show cells."""
    follows_users: ClassVar[bool] = False
    """Its task needs the users' exact places."""
    carries_phones: ClassVar[bool] = True
    """Its UAVs stay long enough for phones to join."""

    def with_planner(self, mission: Mission) -> tuple[Mission, str]:
        """The mission with its planner chosen, and why."""
        return mission, ""

    def fit(self, mission: Mission, source: str) -> Mission:
        """Fill in what it leaves out, before its site is placed. `source` names its plan."""
        return mission

    def settle(self, scenario: Scenario) -> Scenario:
        """Hold it against the resolved site: raise `KeyProblem`, or add warnings."""
        return scenario

    def why_no_ferry(self, scenario: Scenario) -> str:
        """Empty if `fleet.ferry` can be flown."""
        return "is not for missions that fly a plan"

    def vet(self, scenario: Scenario) -> None:
        """Raise `InputError` for what is too slow to find out at every loading."""
        return

    @abstractmethod
    def assess(self, scenario: Scenario) -> Assessment:
        """What `check` can say of it without flying it."""

    def hops(self, scenario: Scenario) -> Ints:
        """The fewest UAVs in a chain to each cell; -1 where there is none."""
        return scenario.site.grid.hops

    def marks(self, scenario: Scenario) -> Marks | None:
        return None

    @abstractmethod
    def job(self, scenario: Scenario) -> str:
        """A few words for the operator."""

    @abstractmethod
    def planner_name(self, mission: Mission) -> str:
        """What a summary calls its planner."""

    @abstractmethod
    def task(self, scenario: Scenario, outputs: "Outputs", sighted: Sighted) -> "Task":
        """What decides in flight."""

    def serving(self, scenario: Scenario) -> Serving:
        """Whom simulated payloads hear and serve."""
        if scenario.mission.clients.source != "phones":
            return self.clients(scenario)
        from uav_deploy_ros.simulation.people.owners import PhoneService

        return PhoneService(scenario, self.owners(scenario))

    def clients(self, scenario: Scenario) -> Serving:
        """Simulated clients that answer at once."""
        return CellService(scenario)

    def owners(self, scenario: Scenario) -> "Owners":
        """Simulated people with phones."""
        from uav_deploy_ros.simulation.people.owners import Owners

        return Owners(scenario)
