"""What all tasks on the grid share: whom they can reach, and when they are over."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from uav_deploy_ros.flight.executive.task import Situation, Task
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.kinds.grid import reach
from uav_deploy_ros.mission.incident import AddedPlace
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.columns import Columns
from uav_deploy_ros.model.swarm import CellBelief, Event, Level, Outcome, Table
from uav_deploy_ros.simulation.people.census import Census

_QUIET_SLOTS_UNCOUNTED = 10
_NAMED = 30


class CellTask(Task):
    takes_places = True

    def __init__(self, scenario: Scenario, outputs: Outputs) -> None:
        self._scenario, self._site, self._grid = scenario, scenario.site, scenario.site.grid
        self._census, self._out = Census.of(scenario), outputs
        self.clients_total = self._census.total
        self._phones = scenario.mission.clients.source == "phones"
        self._last_success = (-1, 0)
        self._beyond: dict[object, Bools] = {}
        self._zoned: tuple[object, Bools] = None, np.zeros(0, np.bool_)
        self._unreachable = np.zeros(len(self._grid), np.bool_)
        self.quiet_slots: float = scenario.mission.end.quiet_slots or (
            _QUIET_SLOTS_UNCOUNTED if self._census.total < 0 else patience_slots(scenario)
        )

    def beyond(self, uavs: int) -> Bools:
        if (key := (uavs, self._scenario.world.clear_range_m)) not in self._beyond:
            self._beyond[key] = reach.beyond(self._scenario, uavs)
        return self._beyond[key]

    def closed(self, situation: Situation) -> Bools:
        """The cells that are out of reach, or that a zone bars."""
        if situation.sky is not self._zoned[0]:
            self._zoned = situation.sky, situation.sky.bars(self._site.centres_m)
            self._zoned[1][self._grid.base] = False
        return self.beyond(situation.fleet) | self._zoned[1]

    def expect(self, places: Sequence[AddedPlace]) -> None:
        self._census = Census.of(self._scenario).with_places(places)
        self.clients_total, self._last_success = self._census.total, (-1, 0)

    def reaches(self, cell: int, uavs: int) -> bool:
        return not self.beyond(uavs)[cell]

    def has_heard(self, situation: Situation) -> bool:
        cells = self._site.cells_at(situation.places_m).tolist()
        # An access point hears no neighbouring cell.
        heard = {*cells} if self._phones else self._grid.in_view(self._grid.joined_to_base(cells))
        return heard - {-1} <= fresh_counts(situation).keys()

    def verdict(self, situation: Situation) -> Outcome:
        served = self.clients_served(situation.slot, situation.cells)
        if served > self._last_success[0]:
            self._last_success = served, situation.slot
        quiet_slots = situation.slot - self._last_success[1]
        if 0 <= self._census.total <= served:
            # A reply may still have to be taken to its phone.
            calls = self._phones and situation.urgent and situation.fleet
            return (
                Outcome.UNFINISHED if calls and quiet_slots < self.quiet_slots else Outcome.COMPLETE
            )
        closed = self.closed(situation)
        if situation.fleet and (closed != self._unreachable).any():
            self._unreachable = closed
            self._tell_reach(situation, closed)
        if (left := self.cells_left(situation)) is not None and closed[list(left)].all():
            return Outcome.UNREACHABLE
        quiet = quiet_slots >= self.quiet_slots
        if quiet and not self._scenario.mission.end.quiet_slots:
            # Silence means little while there are cells that nobody has listened to.
            heard, cells = closed.copy(), situation.cells
            heard[cells.column("cell")[cells.column("age_s") < math.inf]] = True
            heard[self._grid.base] = True
            quiet = bool(heard.all()) or quiet_slots >= patience_slots(self._scenario)
        return Outcome.QUIET if quiet else Outcome.UNFINISHED

    def _tell_reach(self, situation: Situation, closed: Bools) -> None:
        """Where everyone's cell is known, the text names only those with people."""
        fleet, left = situation.fleet, self.cells_left(situation)
        ferried = [
            c for c in self._census.fixed or () if self.beyond(fleet)[c] and self.reaches(c, fleet)
        ]
        beyond = np.setdiff1d(np.flatnonzero(closed), ferried).tolist()
        named = [cell for cell in beyond if left is None or cell in left]
        text, level = "All cells with people are in reach", Level.INFO
        if named:
            more = f" and {len(named) - _NAMED} more" * (len(named) > _NAMED)
            cells = ", ".join(map(str, named[:_NAMED])) + more
            text, level = f"A chain of {situation.fleet} cannot reach cells {cells}", Level.WARNING
        self._out.event(Event(situation.now_s, "unreachable", text, level, cells=tuple(beyond)))

    def cells_left(self, situation: Situation) -> set[int] | None:
        """Those with clients who are not served, if that is known."""
        if self._census.fixed is None:
            return None
        done = served_totals(situation)
        return {cell for cell, count in self._census.fixed.items() if done.get(cell, 0) < count}

    def publish_belief(self, now_s: float, expected: Mapping[int, float] | Floats) -> None:
        """`expected` has the waiting clients by cell."""
        if isinstance(expected, Mapping):
            cells, counts = np.array([*expected], np.int64), np.array([*expected.values()], float)
        else:
            cells, counts = np.arange(len(expected)), np.array(expected, float)
        self.clients_left_estimate = float(counts.sum())
        centres_m = np.insert(self._site.centres_m[cells], 2, 0.0, axis=1)
        columns = Columns(CellBelief, position_m=centres_m, cell=cells, expected=counts)
        self._out.belief(Table.of(now_s, columns))


def patience_slots(scenario: Scenario) -> int:
    return max(60, 2 * len(scenario.site.grid))


def fresh_counts(situation: Situation) -> dict[int, int]:
    """The cells that were heard since the clients last moved."""
    oldest_s = situation.cells.stamp_s - situation.listening_since_s + 1e-3
    return counts_within(situation, oldest_s)


def counts_within(situation: Situation, oldest_s: float) -> dict[int, int]:
    """The waiting clients of the cells that were heard this lately."""
    counts, ages_s = situation.cells.column("count"), situation.cells.column("age_s")
    return _by_cell(situation, counts, (counts >= 0) & (ages_s <= oldest_s))


def served_totals(situation: Situation) -> dict[int, int]:
    """By cell, where any have been served."""
    served = situation.cells.column("served")
    return _by_cell(situation, served, served > 0)


def _by_cell(situation: Situation, values: Ints, chosen: Bools) -> dict[int, int]:
    cells = situation.cells.column("cell")
    return dict(zip(cells[chosen].tolist(), values[chosen].tolist(), strict=True))


def served_since(before: Mapping[int, int], totals: Mapping[int, int]) -> dict[int, int]:
    """By cell, where any were."""
    return {c: n - before.get(c, 0) for c, n in totals.items() if n > before.get(c, 0)}
