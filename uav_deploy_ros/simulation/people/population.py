"""The simulated clients, cell by cell and slot by slot."""

import math
from collections.abc import Sequence

import numpy as np

from uav_deploy_ros.mission.file.schema import ClientKeys
from uav_deploy_ros.mission.incident import AddedPlace
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.geo.site import Site
from uav_deploy_ros.simulation.people.walkers import Walkers

_GOLDEN = (5**0.5 - 1) / 2
HOTSPOT_PULL = 3.0
"""How many times likelier a step towards the nearest hotspot is than a step past it."""


def total_clients(scenario: Scenario) -> int:
    """All the clients of a mission, with those that arrive later."""
    keys = scenario.mission.clients
    return _first_clients(keys) + keys.arrivals_per_slot * keys.arrival_slots


class Crowd:
    """Clients on any grid. Where they walk depends on the seed alone, not on who is served."""

    def __init__(self, grid: HexGrid, keys: ClientKeys, seed: int) -> None:
        self._grid, self._keys = grid, keys
        self._generator = np.random.default_rng([seed, 0xC11E])
        self._tracks = keys.tracks if isinstance(keys.tracks, list) else []
        self._slot = 0
        reachable = grid.hops >= 0
        homes = _layout_cells(grid, keys.layout, reachable)
        if self._tracks:
            first = np.array([track[0] for track in self._tracks])
        elif keys.cells is not None:
            first = np.repeat(*np.array(sorted(keys.cells.items()), np.int64).reshape(-1, 2).T)
        else:
            first = self._generator.choice(homes, keys.count)
        later = self._generator.choice(homes, keys.arrivals_per_slot * keys.arrival_slots)
        self.cells: Ints = np.concatenate([first, later]).astype(np.int64)
        """The cell of each client, by id."""
        self._arrived, self._foreseen = len(first), len(self.cells)
        self.waiting: Bools = np.arange(len(self.cells)) < self._arrived
        """Whether each client has arrived and is not served yet."""
        self._step_odds = self._cumulative_odds(np.flatnonzero(reachable))

    @property
    def left(self) -> int:
        """Clients that wait or have yet to arrive."""
        return int(self.waiting.sum()) + self._foreseen - self._arrived

    def counts(self) -> Ints:
        """Waiting clients in each cell."""
        return np.bincount(self.cells[self.waiting], minlength=len(self._grid))

    def serve(self, cell: int, capacity: int) -> Ints:
        """Serve up to `capacity` of the clients that wait in `cell`, and return their ids."""
        ids = np.flatnonzero(self.waiting & (self.cells == cell))[:capacity]
        self.waiting[ids] = False
        return ids

    def move(self) -> None:
        """One slot of movement and arrivals. A client whose track has ended stays where it is."""
        self._slot += 1
        for client, track in enumerate(self._tracks):
            self.cells[client] = track[min(self._slot, len(track) - 1)]
        walkers = self.cells[len(self._tracks) : self._arrived]
        moves, draws = self._generator.random((2, len(walkers)))
        if not self._keys.speed_mps:
            np.copyto(
                walkers, self._step(walkers, draws), where=moves < self._keys.move_probability
            )
        arrived = min(self._foreseen, self._arrived + self._keys.arrivals_per_slot)
        self.waiting[self._arrived : arrived] = True
        self._arrived = arrived

    def pass_time(self, time_s: float) -> None:
        """Move on to this time since the start. A crowd with no site knows only slots."""

    def _step(self, cells: Ints, draws: Floats) -> Ints:
        sides = (draws[:, None] >= self._step_odds[cells, :5]).sum(axis=1)
        targets = self._grid.neighbour_table[cells, sides]
        return np.asarray(np.where(targets >= 0, targets, cells))

    def _cumulative_odds(self, reachable: Ints) -> Floats:
        grid, table = self._grid, self._grid.neighbour_table
        odds = (table >= 0).astype(np.float64)
        if self._keys.hotspots:
            count = min(self._keys.hotspots, len(reachable))
            away = np.full(len(grid), np.inf)
            for hotspot in self._generator.choice(reachable, count, replace=False):
                away = np.minimum(away, np.hypot(*(grid.centres - grid.centres[hotspot]).T))
            odds *= HOTSPOT_PULL ** np.where(table >= 0, away[:, None] - away[table], 0)
        total = odds.cumsum(axis=1)
        cumulative: Floats = total / np.maximum(total[:, -1:], 1e-12)
        return cumulative


class Population(Crowd):
    """A mission's clients, seeded by its seed."""

    def __init__(self, scenario: Scenario) -> None:
        mission = scenario.mission
        keys, self._site = mission.clients, scenario.site
        super().__init__(self._site.grid, keys, mission.seed)
        self._moves_every_s = keys.track_slot_s if mission.flies_tours else math.inf
        self._time_s, self._walkers = 0.0, None
        if keys.speed_mps:
            generator = np.random.default_rng([mission.seed, 0x3A1C])
            self._walkers = Walkers(
                self.cells.copy(),
                self._site.spacing_m / keys.speed_mps,
                lambda cells: self._step(cells, generator.random(len(cells))),
                generator,
            )

    def settle(self, places: Sequence[AddedPlace]) -> None:
        """Put people at those of the places added in flight that have none yet. They stay there."""
        cells = np.repeat([place.cell for place in places], [place.people for place in places])
        new = cells[len(self.cells) - self._foreseen :].astype(np.int64)
        self.cells = np.append(self.cells, new)
        self.waiting = np.append(self.waiting, np.ones(len(new), np.bool_))

    def move_with_slot(self) -> None:
        """A slot is over. Under `tours` people move by the clock instead."""
        if math.isinf(self._moves_every_s):
            self.move()

    def pass_time(self, time_s: float) -> None:
        self._time_s = max(self._time_s, time_s)
        while self._time_s >= (self._slot + 1) * self._moves_every_s:
            self.move()
        if self._walkers:
            left, bound_for, shares = self._walkers.at(self._time_s)
            self.cells[: self._foreseen] = np.where(shares < 0.5, left, bound_for)

    def places_m(self, ids: Ints) -> Floats:
        """East and north. One that does not walk keeps a place of its own within any cell."""
        centres_m, places_m = self._site.centres_m, places_in_m(self._site, ids, self.cells[ids])
        if self._walkers:
            walks = ids < self._foreseen
            left, bound_for, shares = self._walkers.at(self._time_s)
            from_m, to_m = centres_m[left[ids[walks]]], centres_m[bound_for[ids[walks]]]
            places_m[walks] = from_m + shares[ids[walks], None] * (to_m - from_m)
        return places_m


def places_in_m(site: Site, ids: Ints, cells: Ints) -> Floats:
    offsets = 0.4 * site.spacing_m * np.sqrt(ids * 2**0.5 % 1) * np.exp(2j * np.pi * _GOLDEN * ids)
    return np.asarray(site.centres_m[cells] + np.column_stack([offsets.real, offsets.imag]))


def _first_clients(keys: ClientKeys) -> int:
    if isinstance(keys.tracks, list) and keys.tracks:
        return len(keys.tracks)
    return keys.count if keys.cells is None else sum(keys.cells.values())


def _layout_cells(grid: HexGrid, layout: str, reachable: Bools) -> Ints:
    """Every cell; or the north-west ninth of the grid, with or without the south-east one."""
    cells = np.flatnonzero(reachable)
    if layout == "random":
        return cells
    places = np.array(grid.places)[cells]
    low, high = places.min(axis=0), places.max(axis=0)
    edge = np.maximum(1, (high - low + 1) // 3)
    chosen = np.zeros(len(cells), dtype=np.bool_)
    for corner in (low, high) if layout == "uneven" else (low,):
        # An area that is no rectangle may have no cell in the corner. Then the nearest stand in.
        outside = np.maximum(0, np.abs(places - corner) - edge + 1).sum(axis=1)
        chosen |= outside == outside.min()
    return cells[chosen]
