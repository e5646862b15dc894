"""Merging what the UAVs and the base hear into one place for each user."""

import math

from uav_deploy_ros.flight.hearing.aggregation import FORGET_AFTER_S
from uav_deploy_ros.model.swarm import HeardClient, Table

_SAME_USER_M = 5.0


class Sightings:
    """A user with an id is where it was last heard, until that is too long ago.

    Users without ids are known only from each reporter's latest report. Where two reporters
    hear some at the same place, they are taken to be the same users.
    """

    def __init__(self) -> None:
        self._named: dict[int, tuple[float, HeardClient]] = {}
        self._unnamed: dict[int, Table[HeardClient]] = {}

    def hear(self, reporter: int, report: Table[HeardClient], now_s: float) -> None:
        """Take a report. Its age counts from now, since a payload's clock may be off."""
        rows = [row for row in report.rows if all(map(math.isfinite, row.position_m[:2]))]
        self._named |= {row.id: (now_s, row) for row in rows if row.id >= 0}
        self._unnamed[reporter] = Table(now_s, tuple(row for row in rows if row.id < 0))

    def users(self, now_s: float) -> Table[HeardClient]:
        """Everyone who is known, stamped with the time of the latest report."""
        oldest_s = now_s - FORGET_AFTER_S
        self._named = {key: seen for key, seen in self._named.items() if seen[0] >= oldest_s}
        rows = [row for _, row in self._named.values()]
        heard_by: dict[tuple[int, int], int] = {}
        for reporter, report in self._unnamed.items():
            for row in report.rows if report.stamp_s >= oldest_s else ():
                east, north = (round(value_m / _SAME_USER_M) for value_m in row.position_m[:2])
                if heard_by.setdefault((east, north), reporter) == reporter:
                    rows.append(row)
        return Table(max((each.stamp_s for each in self._unnamed.values()), default=0), tuple(rows))
