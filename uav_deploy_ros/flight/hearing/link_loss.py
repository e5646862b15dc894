"""How much weaker than their model the links between nodes are, from measured signal."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from statistics import median

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Vector

_KEPT_READINGS, _FEWEST_READINGS = 15, 3
_WORTH_A_CHANGE_DB = 1.5
_WORTH_A_RISE_DB = 0.6
"""Once there is a loss. Too low an estimate costs links, and too high a one only time."""
_READING_KEPT_S = 60.0
_BASE_DEAF_S = 4.0
_BEYOND_SILENCE_DB = 2.0
_CLOSEST_OUT_M = 35.0
"""Silence alone draws the swarm in no closer than to have one UAV this far from the base."""


class LinkLoss:
    """The loss of the worst radio, since any UAV may be given any place in the chain.

    A radio's loss is the median of its latest links, so that one fade or one stale position
    does not move the swarm.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.loss_db = 0.0
        self._world, self._height_m = scenario.world, scenario.height_m
        self._readings: dict[int, deque[float]] = defaultdict(lambda: deque(maxlen=_KEPT_READINGS))
        self._read_s: dict[int, float] = {}
        self._base_heard_s = -math.inf

    def hear(
        self,
        time_s: float,
        node: int,
        margins_db: Mapping[int, float],
        positions_m: Mapping[int, Vector],
    ) -> None:
        """`node` had these margins to the neighbours that it heard, with the UAVs there.

        NaN is a neighbour that was heard, with a reading that cannot be used.
        """
        world = self._world
        # Near the ground a link says little of those aloft.
        nodes_m = {
            n: at for n, at in positions_m.items() if world.height_m(at) > self._height_m / 2
        }
        nodes_m[0] = world.antenna_m
        for other in margins_db.keys() & nodes_m.keys() if node in nodes_m else ():
            modelled_db = float(world.link_margin_db(nodes_m[node], nodes_m[other]))
            for end in () if math.isnan(margins_db[other]) else (node, other):
                self._readings[end].append(modelled_db - margins_db[other])
                self._read_s[end] = time_s
        if node == 0:
            self._mind_silence(time_s, bool(margins_db.keys() & nodes_m.keys()), nodes_m)
        lately = (n for n in nodes_m if time_s - self._read_s.get(n, -math.inf) < _READING_KEPT_S)
        known = [self._readings[n] for n in lately if len(self._readings[n]) >= _FEWEST_READINGS]
        if known:
            loss_db = max(map(median, known))
            rise_db = _WORTH_A_RISE_DB if self.loss_db else _WORTH_A_CHANGE_DB
            if not -_WORTH_A_CHANGE_DB < loss_db - self.loss_db < rise_db:
                self.loss_db = round(loss_db, 1) if loss_db >= _WORTH_A_CHANGE_DB else 0.0

    def _mind_silence(self, time_s: float, heard: bool, nodes_m: Mapping[int, Vector]) -> None:
        """With every link down nothing can be measured, but the loss is more than the margin."""
        world, uavs_m = self._world, [at for node, at in nodes_m.items() if node]
        best_db = (
            float(world.link_margin_db(world.antenna_m, uavs_m).max()) if uavs_m else -math.inf
        )
        if heard or best_db < self.loss_db:
            self._base_heard_s = time_s
        elif time_s - self._base_heard_s >= _BASE_DEAF_S:
            closest_m = math.hypot(self._height_m, _CLOSEST_OUT_M) + _CLOSEST_OUT_M / 2
            most_db = 20 * math.log10(world.clear_range_m / closest_m)
            self.loss_db = round(max(self.loss_db, min(best_db + _BEYOND_SILENCE_DB, most_db)), 1)
            self._readings.clear()
