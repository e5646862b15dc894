"""Where UAVs stay to search: few posts, whose earshots together take in what is left."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from uav_deploy_ros.flight.hearing.earshot import Earshot
from uav_deploy_ros.kinds.grid.tours.leads import Leads
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Ints
from uav_deploy_ros.planning.route import vector

_TILINGS = 7
"""A cell and its six neighbours tile a hex grid in this many ways."""


class Posts:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.leads = scenario, Leads(scenario)
        self._chosen: list[int] = []
        self._chosen_for = b""

    @cached_property
    def heard(self) -> list[Ints]:
        """The cells in earshot of a UAV over each."""
        scenario, earshot = self._scenario, Earshot(self._scenario)
        points_m = scenario.world.aloft(scenario.site.centres_m, scenario.height_m)
        return [earshot.of(vector(point_m)).cells for point_m in points_m]

    def listens(self, cell: int, unsearched: Bools) -> bool:
        """Whether a longer stay over it would search more."""
        around = unsearched[self.heard[cell]].any() and not self.leads.signed[cell]
        return bool(unsearched[cell] or around)

    def choose(self, unsearched: Bools, usable: Bools, manned: Iterable[int]) -> list[int]:
        """A post is kept while a UAV is there or on its way, and has something left to hear.

        Where phones are being heard a stay clears only its own cell, so the likeliest are tried.
        """
        news = unsearched.tobytes() + usable.tobytes() + self.leads.signed.tobytes()
        if news != self._chosen_for:
            kept = [cell for cell in manned if cell in self._chosen and usable[cell]]
            likely, noisy = self.leads.reckon(unsearched & usable)
            calm = usable & ~noisy
            covers = (self._cover(unsearched, calm, kept, each) for each in range(_TILINGS))
            posts, uavs = min(covers, key=len), len(self._scenario.uavs)
            posts += [cell for cell in likely if cell not in posts][:uavs]
            self._chosen = posts or self._cover(unsearched, usable, [], 0)
            self._chosen_for = news
        return self._chosen

    def _cover(self, unsearched: Bools, usable: Bools, kept: list[int], tiling: int) -> list[int]:
        """Greedily, and among equals by one tiling. A post that is itself unsearched comes first,
        since it gains its own cell whatever it hears."""
        left, posts, heard = unsearched.copy(), list[int](), self.heard
        off_tile = (self._scenario.site.grid.axial @ (1, 3)) % _TILINGS != tiling
        useful = [cell for cell in np.flatnonzero(usable).tolist() if left[heard[cell]].any()]
        useful.sort(key=lambda cell: (not unsearched[cell], off_tile[cell]))
        for least, cells in [(1, kept), *((gain, useful) for gain in range(_TILINGS, 0, -1))]:
            for cell in cells:
                if np.count_nonzero(left[heard[cell]]) >= least:
                    posts.append(cell)
                    left[heard[cell]] = False
        return posts
