"""Merging what the UAVs and the base hear into a count per cell."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from uav_deploy_ros.flight.hearing.earshot import Listening
from uav_deploy_ros.mission.incident import AddedPlace, Earlier
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats, Ints, Vector
from uav_deploy_ros.model.columns import Columns
from uav_deploy_ros.model.swarm import CellCount, HeardClient, HeardClients, Table

FORGET_AFTER_S = 300.0
"""A cell that nobody has heard for this long is unknown again."""
SAME_MOMENT_S = 1.5
"""Reports this close in time add to one another. A later one replaces an earlier one."""
_CLOCKS_AGREE_S = 5.0


class _Hearing:
    """The newest that one reporter has said of each cell."""

    def __init__(self, cells: int) -> None:
        self.stamps_s, self.unnamed = np.full(cells, -np.inf), np.zeros(cells, np.int64)
        self.named, self.homes = np.zeros((2, 0), np.int64)
        """Clients as places in `_Named`, and the cell of each."""

    def renew(self, cells: Bools, stamp_s: float, unnamed: Ints, named: Ints, homes: Ints) -> None:
        cells = cells & (self.stamps_s <= stamp_s)
        self.stamps_s[cells], self.unnamed[cells] = stamp_s, unnamed[cells]
        kept, new = ~cells[self.homes], cells[homes]
        self.named = np.concatenate([self.named[kept], named[new]])
        self.homes = np.concatenate([self.homes[kept], homes[new]])


class _Named:
    """What is known of each client with an id, in the order in which they were first heard."""

    def __init__(self) -> None:
        self._ids, self._order = np.zeros((2, 0), np.int64)
        self.stamps_s = np.zeros(0)
        self.cells, self.served_in = np.zeros((2, 0), np.int64)

    @property
    def served_ids(self) -> Ints:
        return self._ids[self.served_in[self._order] >= 0]

    def places(self, ids: Ints) -> Ints:
        """Where these clients are in the arrays, which grow by those that are new."""
        if not len(ids):
            return ids
        at = np.searchsorted(self._ids, ids)
        new = ids[np.append(self._ids, -1)[at] != ids]
        if len(new):
            new = np.unique(new)
            gaps = np.searchsorted(self._ids, new)
            self._order = np.insert(self._order, gaps, len(self._ids) + np.arange(len(new)))
            self._ids = np.insert(self._ids, gaps, new)
            self.stamps_s = np.append(self.stamps_s, np.full(len(new), -np.inf))
            self.cells = np.append(self.cells, np.full(len(new), -1))
            self.served_in = np.append(self.served_in, np.full(len(new), -1))
            at = np.searchsorted(self._ids, ids)
        return self._order[at]

    def hear(self, places: Ints, cells: Ints, stamp_s: float) -> None:
        """Of two reports of one moment, the higher cell counts, whichever comes first."""
        self.cells[places[self.stamps_s[places] < stamp_s]] = -1
        newest = self.stamps_s[places] <= stamp_s
        np.maximum.at(self.cells, places[newest], cells[newest])
        self.stamps_s[places[newest]] = stamp_s

    def serve(self, places: Ints, cells: Ints) -> None:
        first = self.served_in[places] < 0
        self.served_in[places[first]] = cells[first]


class Aggregator:
    """A report speaks for the reporter's cell, its neighbours, and any cell it names a client in.

    An access point hears only the phones that have joined it, and speaks for its own cell alone.
    Its rows with no id are signs of life, from anywhere in its earshot.

    A client with an id counts once, in the cell of its newest report. Clients without ids
    cannot be told apart, so a cell has the most of them that any one reporter hears.
    """

    def __init__(self, scenario: Scenario, earlier: Earlier | None = None) -> None:
        self._earlier = earlier = earlier or Earlier()
        clients = scenario.mission.clients
        self._site = scenario.site
        self._base_hears_all = clients.known and clients.source == "simulated"
        self._by_access_points = clients.source == "phones"
        self._listed = (clients.cells or {}) if clients.known and not self._base_hears_all else None
        self._heard: dict[int, _Hearing] = {}
        self._centres_m = np.insert(self._site.centres_m, 2, 0.0, axis=1)
        self._named = _Named()
        self._served_unnamed: dict[tuple[float, ...], int] = {}
        self._served_earlier = np.array(earlier.served_ids, np.int64)
        self._listening, self._signs = (
            Listening(scenario, earlier.listened_s),
            Counter(earlier.signs),
        )
        self._added: Counter[int] = Counter()

    @property
    def served_ids(self) -> list[int]:
        return [*self._earlier.served_ids, *self._named.served_ids.tolist()]

    def hear_places(self, places: Sequence[AddedPlace]) -> None:
        """All that were added in flight. They count as listed, where there is a list."""
        self._added = Counter()
        for place in places:
            self._added[place.cell] += place.people

    def hear(
        self,
        reporter: int,
        position_m: Vector,
        report: Table[HeardClient],
        now_s: float,
        velocity_mps: Vector = (0.0, 0.0, 0.0),
    ) -> None:
        """Take a report from a UAV, or from the base as reporter 0.

        One that moves may have made it on the other side of a border, and so says that nobody is
        in a cell only if it hears that cell from both sides.
        """
        # A payload may leave its stamp at zero, or run on a clock of its own.
        stamp_s = report.stamp_s if abs(report.stamp_s - now_s) <= _CLOCKS_AGREE_S else now_s
        flown_m = np.multiply(velocity_mps, SAME_MOMENT_S)
        clients, grid = HeardClients.of(report.rows), self._site.grid
        way_m = [position_m, position_m - flown_m, position_m + flown_m]
        points_m = np.concatenate([way_m, clients.positions_m])[:, :2]
        found = self._site.cells_at(np.where(np.isfinite(points_m), points_m, 1e9))
        (own, behind, ahead), cells = found[:3].tolist(), found[3:]
        covered = grid.in_view([own]) if own >= 0 else set()
        for other in {behind, ahead} - {own, -1}:
            covered &= grid.in_view([other])
        named, sign = clients.ids >= 0, self._by_access_points and not clients.served.all()
        self._listening.hear(reporter, position_m, stamp_s, sign)
        counted = cells >= 0
        if len(self._served_earlier):
            counted &= ~np.isin(clients.ids, self._served_earlier)
        if self._by_access_points:
            self._signs.update(cells[counted & ~named].tolist())
            counted &= named
        served, waiting = counted & clients.served, counted & ~clients.served
        told = cells[waiting if self._by_access_points else cells >= 0]
        spoken_for = np.full(len(grid), reporter == 0 and self._base_hears_all)
        spoken_for[told] = spoken_for[[*({own} - {-1} if self._by_access_points else covered)]] = (
            True
        )

        self._named.serve(self._named.places(clients.ids[served & named]), cells[served & named])
        for at in np.flatnonzero(served & ~named):
            self._served_unnamed.setdefault(tuple(clients.positions_m[at]), int(cells[at]))
        unnamed = np.bincount(cells[waiting & ~named], minlength=len(grid))
        places, homes = self._named.places(clients.ids[waiting & named]), cells[waiting & named]
        self._named.hear(places, homes, stamp_s)
        if reporter not in self._heard:
            self._heard[reporter] = _Hearing(len(grid))
        self._heard[reporter].renew(spoken_for, stamp_s, unnamed, places, homes)

    def cells(self, now_s: float) -> Table[CellCount]:
        """A row for each cell that was ever in earshot or served, or that the mission lists."""
        size, listening = len(self._site.grid), self._listening
        stamps_s = np.max([np.full(size, -np.inf), *(h.stamps_s for h in self._heard.values())], 0)
        now_s = max(now_s, float(stamps_s.max()))
        served = np.bincount(self._named.served_in + 1, minlength=size + 1)[1:]
        served += self._by_cell(
            Counter(self._served_unnamed.values()) + Counter(self._earlier.served)
        )
        counts, ages_s = self._counts(stamps_s), now_s - stamps_s
        # Where real people were last heard to wait, somebody has yet to look again.
        searched = listening.is_enough & ((counts == 0) | (not listening.needed_s))
        known = (ages_s < np.inf) | (served > 0) | (listening.longest_s >= 0)
        counts[ages_s > FORGET_AFTER_S] = -1
        if self._listed is not None:
            left = (self._by_cell(Counter(self._listed) + self._added) - served).clip(0)
            old = ages_s > SAME_MOMENT_S
            counts[old], ages_s[old], known[:] = left[old], 0.0, True
        columns = Columns(
            CellCount,
            position_m=self._centres_m[known],
            cell=np.flatnonzero(known),
            count=counts[known],
            age_s=ages_s[known],
            served=served[known],
            listened_s=np.maximum(listening.longest_s[known], 0.0),
            searched=searched[known],
            signs=self._by_cell(self._signs)[known],
        )
        return Table.of(now_s, columns)

    def _by_cell(self, counts: Counter[int]) -> Ints:
        column = np.zeros(len(self._site.grid), np.int64)
        column[list(counts)] = list(counts.values())
        return column

    def _counts(self, newest_s: Floats) -> Ints:
        """The clients that wait in each cell, by the reports of its newest moment."""
        named, unnamed = self._named, np.zeros(len(newest_s), np.int64)
        here = np.zeros(len(named.cells), bool)
        for hearing in self._heard.values():
            fresh = hearing.stamps_s >= newest_s - SAME_MOMENT_S
            unnamed = np.maximum(unnamed, hearing.unnamed * fresh)
            agrees = fresh[hearing.homes] & (named.cells[hearing.named] == hearing.homes)
            here[hearing.named[agrees]] = True
        waiting = named.cells[here & (named.served_in < 0)]
        return np.asarray(np.bincount(waiting, minlength=len(unnamed)) + unnamed)
