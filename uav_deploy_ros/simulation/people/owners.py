"""Simulated people with phones, who take their time to find a network and to write."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from uav_deploy_ros.flight.hearing.circle import PHONE_POWER_DBM, SHARED_ERROR_DB, PhoneRadio
from uav_deploy_ros.flight.hearing.phones import faintest_sign_dbm
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats, Ints, Vector
from uav_deploy_ros.model.links.radio import ENVIRONMENTS
from uav_deploy_ros.model.phones import HELD_AT_M, LONGEST_SCAN_S, LONGEST_TYPING_S, SHORTEST_SCAN_S
from uav_deploy_ros.model.swarm import HeardClient
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.simulation.people.population import Population
from uav_deploy_ros.simulation.people.service import Post

_SHORTEST_TYPING_S = 15.0
_FORGOTTEN_S = 20.0
"""Out of earshot for this long, a phone has to find the network anew."""
_BULLETIN_EVERY_S = 2.0


class Owners:
    """A phone can join a UAV that is at work over its cell, unless the ground hides it.

    Until it has, each of its scans is heard by any UAV that the radio model and its luck allow.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.population, self._scenario = Population(scenario), scenario
        self._sky, keys = Envelope.of(scenario), scenario.mission.radio
        environment = ENVIRONMENTS[keys.environment]
        self._radio = PhoneRadio(keys.frequency_hz, environment, keys.phone_budget_db)
        self._generator, self._time_s = np.random.default_rng([scenario.mission.seed, 0xF0E]), 0.0
        self._traits = np.zeros((7, 0))
        self.nodes = np.full(0, -1)
        """The node that each phone has joined; -1 for none."""
        self.signals_dbm = np.zeros(0)
        """As a UAV hears each by the radio model."""
        self.probes_dbm: dict[int, float] = {}
        """The strongest that each UAV has heard since the time before."""
        self._meet_newcomers()

    @property
    def have_written(self) -> Bools:
        return np.asarray(self._typed_s >= self._typing_s)

    def places_m(self, ids: Ints) -> Floats:
        return self.population.places_m(ids)

    def under(self, point_m: Floats, cell: int) -> Bools:
        """Those whom a UAV could serve that is at work over this cell; -1 for none."""
        return np.asarray(self.population.cells == cell)

    def pass_time(self, time_s: float, uavs_m: Mapping[int, Vector]) -> None:
        site, world, people = self._scenario.site, self._scenario.world, self.population
        people.pass_time(time_s)
        self._meet_newcomers()
        near = np.where(people.waiting & (people.cells == site.grid.base), 0, -1)
        self.signals_dbm[:] = np.nan
        points_m = np.reshape(list(uavs_m.values()), (-1, 3))
        cells = np.where(self._sky.is_at_work(points_m), site.cells_at(points_m[:, :2]), -1)
        for uav, point_m, cell in zip(uavs_m, points_m, cells.tolist(), strict=True):
            if len(ids := np.flatnonzero(people.waiting & self.under(point_m, cell) & (near < 0))):
                phones_m = world.on_ground(self.places_m(ids), HELD_AT_M)
                near[ids[world.in_sight(point_m, phones_m)]] = uav
                away_m = point_m - phones_m
                loss_db = self._radio.loss_db(away_m[:, 2], np.hypot(*away_m[:, :2].T))
                self.signals_dbm[ids] = PHONE_POWER_DBM - loss_db
        self._heard_s[near >= 0] = time_s
        self._found_s[:] = np.where(near >= 0, np.minimum(self._found_s, time_s), self._found_s)
        self._found_s[time_s - self._heard_s > _FORGOTTEN_S] = np.inf
        self.nodes = np.where(time_s >= self._found_s + self._scan_s, near, -1)
        self._typed_s[self.nodes >= 0] += max(0.0, time_s - self._time_s)
        self._probe(time_s, uavs_m)
        self._time_s = max(self._time_s, time_s)

    def _probe(self, time_s: float, uavs_m: Mapping[int, Vector]) -> None:
        world, self.probes_dbm = self._scenario.world, {}
        before, now = (
            np.floor(at_s / self._scan_s + self._phase) for at_s in (self._time_s, time_s)
        )
        ids = np.flatnonzero((now > before) & self.population.waiting & (self.nodes < 0))
        phones_m = world.on_ground(self.places_m(ids), HELD_AT_M)
        for uav, point_m in uavs_m.items() if len(ids) else ():
            height_m = max(HELD_AT_M, float(world.height_m(point_m)))
            ranges_m = np.hypot(*(phones_m - point_m)[:, :2].T)
            loss_db = self._radio.loss_db(height_m, ranges_m) + self._walls_db[ids]
            if (
                heard := (loss_db <= self._radio.budget_db) & world.in_sight(point_m, phones_m)
            ).any():
                self.probes_dbm[uav] = PHONE_POWER_DBM - float(loss_db[heard].min())

    def _meet_newcomers(self) -> None:
        if not (count := len(self.population.cells) - len(self.nodes)) and len(self.nodes):
            return
        draw = self._generator
        drawn = (
            draw.uniform(SHORTEST_SCAN_S, LONGEST_SCAN_S, count),
            draw.uniform(_SHORTEST_TYPING_S, LONGEST_TYPING_S, count),
            draw.random(count),
            draw.normal(0.0, SHARED_ERROR_DB, count),
        )
        new = np.vstack([*drawn, np.repeat([[np.inf], [-np.inf], [0.0]], count, axis=1)])
        self._traits = np.hstack([self._traits, new])
        self._scan_s, self._typing_s, self._phase, self._walls_db = self._traits[:4]
        self._found_s, self._heard_s, self._typed_s = self._traits[4:]
        self.nodes = np.append(self.nodes, np.full(count, -1))
        self.signals_dbm = np.append(self.signals_dbm, np.full(count, np.nan))


class PhoneService:
    """What the relays would report of these people, for flights that run no relay."""

    def __init__(self, scenario: Scenario, owners: Owners) -> None:
        self._owners, self.population, self._reported_s = owners, owners.population, -math.inf
        self._faintest_dbm = faintest_sign_dbm(scenario)

    def station(self, cell: int) -> int:
        return cell

    def serve(self, slot: int, nodes: Mapping[int, Post]) -> None:
        self.population.move_with_slot()

    def pass_time(self, time_s: float, nodes: Mapping[int, Post]) -> Collection[int]:
        if time_s < self._reported_s + _BULLETIN_EVERY_S:
            return ()
        self._reported_s = time_s
        self._owners.pass_time(time_s, {uav: post.position_m for uav, post in nodes.items() if uav})
        return list(nodes)

    def heard(self, node: int, post: Post) -> tuple[HeardClient, ...]:
        written, joined = self._owners.have_written, np.flatnonzero(self._owners.nodes == node)
        phones = (HeardClient(post.position_m, i, bool(written[i])) for i in joined.tolist())
        sign = self._owners.probes_dbm.get(node, -math.inf) >= self._faintest_dbm
        return (*phones, *[HeardClient(post.position_m)] * sign)
