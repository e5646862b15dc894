"""Which ground a UAV is sure to hear a phone from, and for how long each cell has been heard."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats, Ints, Vector
from uav_deploy_ros.model.links.radio import ENVIRONMENTS, ground_losses_db
from uav_deploy_ros.model.phones import EARSHOT_DB, HELD_AT_M, LONGEST_SCAN_S
from uav_deploy_ros.planning.transit.envelope import Envelope

_NEIGHBOURING = 1.2
"""Spacings. A payload speaks for no cell beyond the next."""
_CORNERS = np.array([(math.sin(k * math.pi / 3), math.cos(k * math.pi / 3)) for k in range(6)])
_CENTRE_AND_CORNERS = np.vstack([(0.0, 0.0), _CORNERS / math.sqrt(3)])
_RESURVEYED_AFTER_M = 1.0
_LONGEST_GAP_S = 30.0
"""Between two reports of a payload that is taken to have listened all the while."""


class Heard(NamedTuple):
    own: Ints
    """The cell that a node is at work over, if any. Its phones can join."""
    cells: Ints
    """Those of which it hears all the ground, with its own."""


class Earshot:
    def __init__(self, scenario: Scenario) -> None:
        self._site, self._world, self._sky = scenario.site, scenario.world, Envelope.of(scenario)
        keys = scenario.mission.radio
        self._radio = keys.frequency_hz, ENVIRONMENTS[keys.environment]
        self._budget_db = keys.client_budget_db + EARSHOT_DB

    def of(self, point_m: Vector) -> Heard:
        """A cell is in earshot if its centre and its corners are in range and in sight."""
        site, world, at_m = self._site, self._world, np.array(point_m)
        height_m = float(world.height_m(at_m)) if math.isfinite(sum(point_m)) else 0.0
        if height_m < self._sky.height_m / 2:
            return Heard(*np.zeros((2, 0), np.int64))
        gaps_m = np.hypot(*(site.centres_m - at_m[:2]).T)
        near = np.flatnonzero(gaps_m <= _NEIGHBOURING * site.spacing_m)
        spots_m = site.centres_m[near, None] + site.spacing_m * _CENTRE_AND_CORNERS
        ranges_m = np.linalg.norm(spots_m - at_m[:2], axis=-1)
        loss_db = ground_losses_db(height_m, ranges_m, *self._radio)
        seen = world.in_sight(at_m, world.on_ground(spots_m, HELD_AT_M))
        own = site.cells_at(at_m[:2])
        own = own[(own >= 0) & self._sky.is_at_work(at_m)]
        return Heard(own, np.union1d(own, near[(seen & (loss_db <= self._budget_db)).all(axis=1)]))


class _Spells:
    """The present unbroken spell of each cell."""

    def __init__(self, cells: int) -> None:
        self.since_s, self.until_s = np.full((2, cells), -np.inf)

    def extend(self, cells: Ints, from_s: float, to_s: float) -> Floats:
        """Gives their lengths."""
        self.since_s[cells[self.until_s[cells] < from_s]] = from_s
        self.until_s[cells] = np.maximum(self.until_s[cells], to_s)
        return np.asarray(self.until_s[cells] - self.since_s[cells])


class Listening:
    """A phone shows itself only when it scans, so what counts is the longest unbroken spell.

    A sign of life may be from any cell in earshot, and breaks the spell of them all. It does not
    break that of a UAV over its own cell, which the phone would join if it were there.
    """

    def __init__(self, scenario: Scenario, earlier_s: Mapping[int, float]) -> None:
        cells, base = len(scenario.site.grid), np.array([scenario.site.grid.base])
        self.needed_s = LONGEST_SCAN_S * (scenario.mission.clients.source != "simulated")
        """Simulated clients answer at once."""
        self.longest_s = np.full(cells, -1.0)
        """-1 for a cell that was never in earshot."""
        self.longest_s[list(earlier_s)] = list(earlier_s.values())
        self._earshot, self._at_base = Earshot(scenario), Heard(base, base)
        self._silent, self._overhead = _Spells(cells), _Spells(cells)
        self._last: dict[int, tuple[float, Heard]] = {}
        self._surveyed: dict[int, tuple[Vector, Heard]] = {}

    @property
    def is_enough(self) -> Bools:
        return self.longest_s >= self.needed_s

    def hear(self, node: int, point_m: Vector, stamp_s: float, sign: bool) -> None:
        """Take a node's report. Without reports, nothing counts as listened to."""
        now = self._heard_from(node, point_m) if node else self._at_base
        then_s, then = self._last.get(node, (-math.inf, now))
        self._last[node] = stamp_s, now
        self.longest_s[now.cells] = self.longest_s[now.cells].clip(min=0)
        if sign:
            self._silent.since_s[now.cells] = self._silent.until_s[now.cells] = stamp_s
        if 0 < stamp_s - then_s <= _LONGEST_GAP_S:
            for spells, before, after in zip(
                (self._overhead, self._silent), then, now, strict=True
            ):
                cells = np.intersect1d(before, after, assume_unique=True)
                spell_s = spells.extend(cells, then_s, stamp_s)
                self.longest_s[cells] = np.maximum(self.longest_s[cells], spell_s)

    def _heard_from(self, node: int, point_m: Vector) -> Heard:
        known = self._surveyed.get(node)
        if not (known and math.dist(known[0], point_m) < _RESURVEYED_AFTER_M):
            known = self._surveyed[node] = point_m, self._earshot.of(point_m)
        return known[1]
