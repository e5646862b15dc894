"""Simulated people with phones, who take their time to find a network and to write."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from uav_deploy_ros.flight.hearing.circle import PHONE_POWER_DBM, PhoneRadio
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Vector
from uav_deploy_ros.model.phones import LONGEST_SCAN_S, LONGEST_TYPING_S, SHORTEST_SCAN_S
from uav_deploy_ros.model.radio import ENVIRONMENTS
from uav_deploy_ros.model.swarm import HeardClient
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.simulation.people.population import Population
from uav_deploy_ros.simulation.people.service import Post

_SHORTEST_TYPING_S = 15.0
_FORGOTTEN_S = 20.0
"""Out of earshot for this long, a phone has to find the network anew."""
_HELD_AT_M = 1.5
_BULLETIN_EVERY_S = 2.0


class Owners:
    """A phone is in earshot of a UAV that is at work over its cell, unless the ground hides it."""

    def __init__(self, scenario: Scenario) -> None:
        self.population, self._scenario = Population(scenario), scenario
        self._sky, count = Envelope.of(scenario), len(self.population.cells)
        keys = scenario.mission.radio
        self._radio = PhoneRadio(keys.frequency_hz, ENVIRONMENTS[keys.environment])
        generator = np.random.default_rng([scenario.mission.seed, 0xF0E])
        self._scan_s = generator.uniform(SHORTEST_SCAN_S, LONGEST_SCAN_S, count)
        self._typing_s = generator.uniform(_SHORTEST_TYPING_S, LONGEST_TYPING_S, count)
        self._found_s, self._heard_s = np.full(count, np.inf), np.full(count, -np.inf)
        self._typed_s, self._time_s = np.zeros(count), 0.0
        self.nodes = np.full(count, -1)
        """The node that each phone has joined; -1 for none."""
        self.signals_dbm = np.full(count, np.nan)
        """As a UAV hears each by the radio model."""

    @property
    def have_written(self) -> Bools:
        return np.asarray(self._typed_s >= self._typing_s)

    def pass_time(self, time_s: float, uavs_m: Mapping[int, Vector]) -> None:
        site, world, people = self._scenario.site, self._scenario.world, self.population
        people.pass_time(time_s)
        near = np.where(people.waiting & (people.cells == site.grid.base), 0, -1)
        self.signals_dbm[:] = np.nan
        points_m = np.reshape(list(uavs_m.values()), (-1, 3))
        cells = np.where(self._sky.is_at_work(points_m), site.cells_at(points_m[:, :2]), -1)
        for uav, point_m, cell in zip(uavs_m, points_m, cells.tolist(), strict=True):
            if len(ids := np.flatnonzero(people.waiting & (people.cells == cell) & (near < 0))):
                phones_m = world.on_ground(people.places_m(ids), _HELD_AT_M)
                near[ids[world.in_sight(point_m, phones_m)]] = uav
                away_m = point_m - phones_m
                loss_db = self._radio.loss_db(away_m[:, 2], np.hypot(*away_m[:, :2].T))
                self.signals_dbm[ids] = PHONE_POWER_DBM - loss_db
        self._heard_s[near >= 0] = time_s
        self._found_s = np.where(near >= 0, np.minimum(self._found_s, time_s), self._found_s)
        self._found_s[time_s - self._heard_s > _FORGOTTEN_S] = np.inf
        self.nodes = np.where(time_s >= self._found_s + self._scan_s, near, -1)
        self._typed_s[self.nodes >= 0] += max(0.0, time_s - self._time_s)
        self._time_s = max(self._time_s, time_s)


class PhoneService:
    """What the relays would report of these people, for flights that run no relay."""

    def __init__(self, scenario: Scenario) -> None:
        self._owners, self._reported_s = Owners(scenario), -math.inf

    def station(self, cell: int) -> int:
        return cell

    def serve(self, slot: int, nodes: Mapping[int, Post]) -> None:
        self._owners.population.move_with_slot()

    def pass_time(self, time_s: float, nodes: Mapping[int, Post]) -> Collection[int]:
        if time_s < self._reported_s + _BULLETIN_EVERY_S:
            return ()
        self._reported_s = time_s
        self._owners.pass_time(time_s, {uav: post.position_m for uav, post in nodes.items() if uav})
        return list(nodes)

    def heard(self, node: int, post: Post) -> tuple[HeardClient, ...]:
        written, joined = self._owners.have_written, np.flatnonzero(self._owners.nodes == node)
        return tuple(HeardClient(post.position_m, i, bool(written[i])) for i in joined.tolist())
