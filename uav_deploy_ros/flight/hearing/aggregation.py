"""Merging what the UAVs and the base hear into a count per cell."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.swarm import CellCount, HeardClient, Table

FORGET_AFTER_S = 300.0
"""A cell that nobody has heard for this long is unknown again."""
SAME_MOMENT_S = 1.5
"""Reports this close in time add to one another. A later one replaces an earlier one."""
_CLOCKS_AGREE_S = 5.0


@dataclass(frozen=True)
class _Hearing:
    stamp_s: float
    named: frozenset[int]
    unnamed: int


class Aggregator:
    """A report speaks for the reporter's cell, its neighbours, and any cell it names a client in.

    An access point hears only the phones that have joined it, and speaks for its own cell alone.

    A client with an id counts once, in the cell of its newest report. Clients without ids
    cannot be told apart, so a cell has the most of them that any one reporter hears.
    """

    def __init__(self, scenario: Scenario) -> None:
        clients = scenario.mission.clients
        self._site = scenario.site
        self._base_hears_all = clients.known and clients.source == "simulated"
        self._by_access_points = clients.source == "phones"
        self._listed = (clients.cells or {}) if clients.known and not self._base_hears_all else None
        self._heard: dict[int, dict[int, _Hearing]] = {}
        self._newest: dict[int, tuple[float, int]] = {}
        self._served: dict[Hashable, int] = {}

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
        clients_m = (row.position_m for row in report.rows)
        points_m = np.array([position_m, position_m - flown_m, position_m + flown_m, *clients_m])
        own, *cells = self._site.cells_at(np.nan_to_num(points_m[:, :2], nan=1e9)).tolist()
        grid, (behind, ahead, *cells) = self._site.grid, cells
        covered = grid.in_view([own]) if own >= 0 else set()
        for other in {behind, ahead} - {own, -1}:
            covered &= grid.in_view([other])
        if reporter == 0 and self._base_hears_all:
            covered = set(range(len(grid)))
        spoken_for = covered | set(cells)
        if self._by_access_points:
            spoken_for = {
                own,
                *(c for row, c in zip(report.rows, cells, strict=True) if not row.served),
            }
        named: dict[int, set[int]] = {cell: set() for cell in spoken_for - {-1}}
        unnamed: Counter[int] = Counter()
        for client, cell in zip(report.rows, cells, strict=True):
            if cell < 0:
                continue
            if client.served:
                self._served.setdefault(client.id if client.id >= 0 else client.position_m, cell)
            elif client.id < 0:
                unnamed[cell] += 1
            else:
                named[cell].add(client.id)
                self._newest[client.id] = max(
                    self._newest.get(client.id, (-1.0, -1)), (stamp_s, cell)
                )
        for cell, ids in named.items():
            hearings = self._heard.setdefault(cell, {})
            if reporter not in hearings or hearings[reporter].stamp_s <= stamp_s:
                hearings[reporter] = _Hearing(stamp_s, frozenset(ids), unnamed[cell])

    def cells(self, now_s: float) -> Table[CellCount]:
        """A row for each cell that was ever heard or served, or that the mission lists."""
        stamps_s = {c: max(h.stamp_s for h in each.values()) for c, each in self._heard.items()}
        now_s = max([now_s, *stamps_s.values()])
        served = Counter(self._served.values())
        rows = []
        known = sorted({*stamps_s, *served})
        for cell in known if self._listed is None else range(len(self._site.grid)):
            age_s = now_s - stamps_s.get(cell, -np.inf)
            if self._listed is not None and age_s > SAME_MOMENT_S:
                count, age_s = max(0, self._listed.get(cell, 0) - served[cell]), 0.0
            else:
                count = self._count(cell, stamps_s[cell]) if age_s <= FORGET_AFTER_S else -1
            east_m, north_m = self._site.centres_m[cell].tolist()
            rows.append(CellCount((east_m, north_m, 0.0), cell, count, age_s, served[cell]))
        return Table(now_s, tuple(rows))

    def _count(self, cell: int, newest_s: float) -> int:
        recent = [h for h in self._heard[cell].values() if h.stamp_s >= newest_s - SAME_MOMENT_S]
        ids = {client for hearing in recent for client in hearing.named}
        here = sum(self._newest[i][1] == cell and i not in self._served for i in ids)
        return here + max(hearing.unnamed for hearing in recent)
