"""What all tasks on the grid share: whom they can reach, and when they are over."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from uav_deploy_ros.flight.executive.task import Situation, Task
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.kinds.grid import reach
from uav_deploy_ros.mission.incident import AddedPlace
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools
from uav_deploy_ros.model.swarm import CellBelief, Event, Level, Outcome, Table
from uav_deploy_ros.simulation.people.census import Census

_QUIET_SLOTS_UNCOUNTED = 10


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
        self._unreachable: tuple[int, ...] = ()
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
        beyond = tuple(np.flatnonzero(self.closed(situation)).tolist())
        if beyond != self._unreachable:
            listed = ", ".join(map(str, beyond[:30])) + f" and {len(beyond) - 30} more" * (
                len(beyond) > 30
            )
            text = f"A chain of {situation.fleet} cannot reach cells {listed}"
            text, level = (
                (text, Level.WARNING) if beyond else ("All cells are in reach", Level.INFO)
            )
            self._out.event(Event(situation.now_s, "unreachable", text, level, cells=beyond))
        self._unreachable = beyond
        if (left := self.cells_left(situation)) is not None and left <= {*beyond}:
            return Outcome.UNREACHABLE
        quiet = quiet_slots >= self.quiet_slots
        if quiet and not self._scenario.mission.end.quiet_slots:
            # Silence means little while there are cells that nobody has listened to.
            heard = {
                self._grid.base,
                *beyond,
                *(row.cell for row in situation.cells.rows if row.age_s < math.inf),
            }
            quiet = len(heard) >= len(self._grid) or quiet_slots >= patience_slots(self._scenario)
        return Outcome.QUIET if quiet else Outcome.UNFINISHED

    def cells_left(self, situation: Situation) -> set[int] | None:
        """Those with clients who are not served, if that is known."""
        if self._census.fixed is None:
            return None
        done = {row.cell: row.served for row in situation.cells.rows}
        return {cell for cell, count in self._census.fixed.items() if done.get(cell, 0) < count}

    def publish_belief(self, now_s: float, expected: Mapping[int, float]) -> None:
        self.clients_left_estimate = float(sum(expected.values()))
        centres_m = self._site.centres_m.tolist()
        rows = (
            CellBelief((centres_m[cell][0], centres_m[cell][1], 0.0), cell, float(count))
            for cell, count in expected.items()
        )
        self._out.belief(Table(now_s, tuple(rows)))


def patience_slots(scenario: Scenario) -> int:
    return max(60, 2 * len(scenario.site.grid))


def fresh_counts(situation: Situation) -> dict[int, int]:
    """The cells that were heard since the clients last moved."""
    oldest_s = situation.cells.stamp_s - situation.listening_since_s + 1e-3
    return {r.cell: r.count for r in situation.cells.rows if r.count >= 0 and r.age_s <= oldest_s}


def served_since(before: Mapping[int, int], totals: Mapping[int, int]) -> dict[int, int]:
    """By cell, where any were."""
    return {c: n - before.get(c, 0) for c, n in totals.items() if n > before.get(c, 0)}
