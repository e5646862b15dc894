"""Our hex planner: it remembers what it has seen, and plans several slots ahead.

Each slot it updates its map (`client_map`), sketches the next few deployments, and chooses this
one at the prices that the sketch implies (`lookahead`). Where every client is known and stands
still, and neither range nor flight time matters, it schedules the whole job instead (`schedule`).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Observation, Rules
from uav_deploy_ros.planning.hex import schedule
from uav_deploy_ros.planning.hex.annealing import Annealer
from uav_deploy_ros.planning.hex.cells import count_array, slot_generator, widest
from uav_deploy_ros.planning.hex.client_map import ClientMap
from uav_deploy_ros.planning.hex.lookahead import Lookahead, Outlook, Prices
from uav_deploy_ros.planning.hex.options import number, whole
from uav_deploy_ros.planning.hex.steering import longest_flight, longest_move, matched, within
from uav_deploy_ros.planning.legality import UNLIMITED, Moves, legal_moves

ROUNDS = 6
SKETCH_ROUNDS = 2
STEPS_PER_UAV = 100
"""Work limits of the search. They are not times, so that a seed always gives the same plans."""
IMPATIENCE = 0.05
FLYING_IMPATIENCE = 0.5
"""Higher, as a cell that is put off takes a flight to come back to."""


@dataclass(frozen=True)
class _Memory:
    clients: ClientMap
    served_shares: tuple[Floats, ...] = ()
    """What the sketch expects the coming slots to serve, by cell."""
    scheduled: tuple[schedule.Deployment, ...] = ()


class BeliefPlanner:
    """Minimises the slots until the last client is served, or with `flight_cost` the time."""

    def __init__(
        self,
        grid: HexGrid,
        rules: Rules,
        seed: int,
        prior: Mapping[int, float] | None = None,
        horizon: int = 4,
        flight_cost: float = 0.0,
    ) -> None:
        """`flight_cost` is the time to fly one cell farther, as a share of the rest of a slot."""
        self._grid, self._rules, self._seed = grid, rules, seed
        self._horizon = whole("horizon", horizon, 1, 50)
        self._flight_cost = number("flight_cost", flight_cost, 0)
        self._any_range = (rules.move_range or UNLIMITED) >= widest(grid)
        self._before = self._memory = _Memory(ClientMap(grid, rules, prior_array(grid, prior)))
        self._last: Observation | None = None
        self._annealer = Annealer(grid, rules)
        blank = self._memory
        self.plan(Observation(0, (grid.base,), {}))  # Compile before takeoff.
        self._memory, self._last = blank, None

    def belief(self) -> Floats:
        """Expected waiting clients in each cell, as of the last observation."""
        return self._memory.clients.expected

    def move_probability(self) -> float:
        """The mission's setting, or what the counts say once they contradict it."""
        return self._memory.clients.walk.probability

    def plan(self, observation: Observation) -> tuple[int, ...]:
        moves = legal_moves(self._grid, self._rules, observation.positions)
        last = self._last
        if last is not None and last.slot == observation.slot:
            # The same slot again, after a hold or a loss. It starts from the same memory.
            counts, served = {**last.counts, **observation.counts}, last.served
            self._last = replace(last, counts=counts, served=served or observation.served)
        else:
            self._before, self._last = self._memory, observation
        self._memory = _Memory(self._before.clients.after(self._last))
        if not observation.positions:
            return ()
        generator = slot_generator(self._seed, observation)
        cells = self._by_schedule(moves, observation, generator) or self._by_price(moves, generator)
        return matched(self._grid, moves, cells) or cells

    def _by_schedule(
        self, moves: Moves, observation: Observation, generator: np.random.Generator
    ) -> tuple[int, ...] | None:
        grid, rules, clients = self._grid, self._rules, self._memory.clients
        settled = clients.in_view.all() and clients.walk.probability == 0
        if not settled or self._flight_cost or not self._any_range:
            return None
        waiting, uavs = count_array(grid, observation.counts), len(moves.origins)
        visits = schedule.visits_needed(grid, rules, waiting, uavs)
        slots = schedule.fewest_slots(grid, visits, uavs)
        base_keeps_up = waiting[grid.base] <= slots * rules.capacity
        if not (0 < slots <= schedule.LONGEST_SLOTS and base_keeps_up):
            return None
        found = schedule.schedule(
            grid, rules, self._annealer, moves, visits, self._before.scheduled, generator
        )
        # Any order ends as soon, so the fullest slot goes first.
        found.sort(key=lambda cells: -np.minimum(waiting[list(cells)], rules.capacity).sum())
        self._memory = replace(self._memory, scheduled=tuple(found[1:]))
        return found[0] if found else None

    def _by_price(self, moves: Moves, generator: np.random.Generator) -> tuple[int, ...]:
        grid, clients, uavs = self._grid, self._memory.clients, len(moves.origins)
        ahead = Lookahead(grid, self._rules, clients.walk, uavs, bool(clients.in_view.all()))
        now = Outlook(clients.expected, clients.in_view, np.zeros(len(grid)))
        # Where flight costs time most slots move one cell, and the sketch should expect no more.
        limit = 1 if self._flight_cost else self._rules.move_range or UNLIMITED
        impatience = FLYING_IMPATIENCE if self._flight_cost else IMPATIENCE

        costs = ahead.costs(self._before.served_shares, self._horizon + 1, impatience)
        sketch, shares, forecast, reach = [], [], now, moves
        if longest_move(grid, moves, moves.fallback) <= limit and self._flight_cost:
            reach = within(moves, limit)
        for slot in range(self._horizon):
            prices = ahead.prices(forecast, costs[slot], costs[slot + 1])
            cells = self._best(reach, prices, generator, SKETCH_ROUNDS)
            share, forecast = ahead.advance(forecast, cells)
            sketch.append(cells)
            shares.append(share)
            reach = Moves(cells, (limit,) * uavs, cells)
        self._memory = replace(self._memory, served_shares=tuple(shares[1:]))

        prices = ahead.prices(now, *ahead.costs(shares, 2, impatience)[:2])
        cells = self._best(moves, prices, generator, ROUNDS, sketch[0])
        if self._flight_cost:
            return self._most_per_second(moves, prices, now, cells, sketch[0], generator)
        return cells

    def _most_per_second(
        self,
        moves: Moves,
        prices: Prices,
        now: Outlook,
        freest: tuple[int, ...],
        sketched: tuple[int, ...],
        generator: np.random.Generator,
    ) -> tuple[int, ...]:
        """A slot waits for its longest flight, so try the best plan of each shorter range too."""
        grid = self._grid
        shortest, longest = (longest_move(grid, moves, c) for c in (moves.fallback, freest))
        plans = [freest, sketched]
        # One cell twice: the flight's own matching may turn a slide into one longer move.
        for limit in (1, 1, 2, 3, 5):
            if shortest <= limit <= max(1, longest - 1):
                plans.append(self._best(within(moves, limit), prices, generator, ROUNDS))
        plans = [cells for cells in plans if sorted(cells) != sorted(moves.origins)] or [freest]
        # Standing still is cheapest of all, but only a counted client makes it progress.
        if (now.clients * now.exact)[[c for c in moves.fallback if c != grid.base]].any():
            plans.append(moves.fallback)
        ground = prices.slope[list(set(moves.fallback))].sum()

        def rate(cells: tuple[int, ...]) -> float:
            at, loads = np.unique(cells, return_counts=True)
            gain = prices.gain[at][np.arange(prices.gain.shape[1]) < loads[:, None]].sum()
            worth = gain - ground + prices.sight[list(grid.in_view(cells))].sum()
            return float(worth) / (
                1 + self._flight_cost * longest_flight(grid, moves.origins, cells)
            )

        return max(plans, key=rate)

    def _best(
        self,
        moves: Moves,
        prices: Prices,
        generator: np.random.Generator,
        rounds: int,
        start: tuple[int, ...] | None = None,
    ) -> tuple[int, ...]:
        return self._annealer.best(
            moves, prices.gain, generator, prices.sight, rounds, STEPS_PER_UAV, start
        )[0]


def prior_array(grid: HexGrid, prior: object) -> Floats | None:
    if prior is None:
        return None
    if not isinstance(prior, Mapping):
        raise InputError(f"planner.prior: must map cells to expected clients, not be {prior!r}")
    expected = np.zeros(len(grid))
    for cell, count in prior.items():
        index = whole("prior, a cell", cell, 0, len(grid) - 1)
        expected[index] = number(f"prior, cell {cell}", count, 0)
    return expected
