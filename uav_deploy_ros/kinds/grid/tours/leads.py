"""Where the phones probably are that were heard to scan, and have not been found."""

from collections.abc import Collection

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from uav_deploy_ros.flight.hearing.circle import PHONE_POWER_DBM, SHARED_ERROR_DB
from uav_deploy_ros.flight.hearing.phones import faintest_sign_dbm
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.links.radio import ENVIRONMENTS, ground_losses_db
from uav_deploy_ros.model.swarm import CellCount, Table

_REFINEMENTS = 4
_SOUNDED_M = np.linspace(0.0, 1000.0, 101)
_SELDOM = 0.2
"""A phone is not looked for where it would be heard less often than this."""
_NOISY = 0.35
"""With this many phones expected to be heard, a stay is unlikely to clear the cells around."""


class Leads:
    """A sign of life keeps every cell around from being called empty, until its phone is found."""

    def __init__(self, scenario: Scenario) -> None:
        radio, self._centres_m = scenario.mission.radio, scenario.site.centres_m
        environment = ENVIRONMENTS[radio.environment]
        loss_db = ground_losses_db(scenario.height_m, _SOUNDED_M, radio.frequency_hz, environment)
        spare_db = PHONE_POWER_DBM - loss_db - faintest_sign_dbm(scenario)
        self._heard_by_range = ndtr(spare_db / SHARED_ERROR_DB)
        self._signs, self._explained, self._served = np.zeros((3, len(self._centres_m)), np.int64)
        self._stayed = np.zeros(len(self._centres_m), np.bool_)

    @property
    def signed(self) -> Bools:
        """The cells over which a phone was heard that no find nearby explains."""
        return np.asarray(self._signs > self._explained)

    def note(self, table: Table[CellCount], finished: Collection[int]) -> None:
        self._stayed[list(finished)] = True
        cells, signs, served = map(table.column, ("cell", "signs", "served"))
        found = cells[served > self._served[cells]]
        self._signs[cells], self._served[cells] = signs, served
        if len(found):
            near = (self._heard(np.arange(len(self._signs)), found) > _SELDOM).any(axis=1)
            self._explained[near] = self._signs[near]

    def reckon(self, unsearched: Bools) -> tuple[list[int], Bools]:
        """The cells to look in, the likeliest first, and those over which phones would be heard.

        The phones are spread so as to explain best who heard one and who did not.
        """
        signed, cells = np.flatnonzero(self.signed), np.flatnonzero(unsearched)
        cells = cells[(self._heard(signed, cells) > _SELDOM).any(axis=0)]
        heard = self._heard(signed, cells)
        quiet = self._heard(np.flatnonzero(self._stayed & (self._signs == 0)), cells)
        phones, chances = np.ones(len(cells)), heard.sum(axis=0) + quiet.sum(axis=0) + 1.0
        for _ in range(_REFINEMENTS):
            phones *= heard.T @ (1 / (heard @ phones + 1e-9)) / chances
        noisy = self._heard(np.arange(len(unsearched)), cells) @ phones > _NOISY
        return cells[np.argsort(-phones, kind="stable")].tolist(), noisy

    def _heard(self, posts: Ints, cells: Ints) -> Floats:
        ranges_m = cdist(self._centres_m[posts], self._centres_m[cells])
        return np.asarray(np.interp(ranges_m, _SOUNDED_M, self._heard_by_range))
