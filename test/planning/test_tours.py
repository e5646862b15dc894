import networkx as nx
import numpy as np
import pytest

from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.planning.tours.lattice import CellLinks, steps_between
from uav_deploy_ros.planning.tours.search import Batteries, Work, improved
from uav_deploy_ros.planning.tours.step import best_step

GRID = HexGrid.rectangle(7, 7)
STEPS = steps_between(GRID)


def tours_for(cells, starts, left=999, urgent=()):
    slots, worth = np.zeros(len(GRID), np.int64), np.zeros(len(GRID))
    slots[cells], worth[list(urgent)] = 1, 30.0
    batteries = Batteries(np.broadcast_to(left, len(starts)).copy(), 999, 10)
    former, generator = [[] for _ in starts], np.random.default_rng(1)
    return improved(STEPS, GRID.base, starts, former, Work(slots, worth), batteries, generator)


def length(start, tour):
    return int(STEPS[[start, *tour], [*tour, GRID.base]].sum())


def test_tours_visit_every_cell_once_and_end_about_together():
    starts = list(GRID.neighbours(GRID.base))
    cells = sorted({*range(len(GRID))} - {GRID.base, *starts})
    tours = tours_for(cells, starts)
    assert sorted(cell for tour in tours for cell in tour) == cells
    # Seven cells each, and two steps home from the second ring, is the least there can be.
    assert max(map(length, starts, tours)) <= 10


def test_the_long_tour_goes_to_the_uav_with_the_battery_for_it():
    for left, fresh in (([4, 99], 1), ([99, 4], 0)):
        assert 0 in tours_for([0, 26], [23, 25], left)[fresh]


def test_an_urgent_cell_comes_first():
    assert tours_for([26, 27, 0], [25], urgent=[0])[0][0] == 0


@pytest.mark.parametrize("seed", range(20))
def test_a_step_keeps_uavs_apart_and_linked_all_the_way(seed):
    generator = np.random.default_rng(seed)
    near = generator.choice([1, 2])
    links, at = (
        CellLinks(near >= STEPS, STEPS[GRID.base] <= near),
        np.array([25, 26, 27, 23, 22, 17]),
    )
    moved = 0
    for _ in range(10):
        options = np.column_stack([at, GRID.neighbour_table[at]])
        scores = np.where(options >= 0, generator.random(options.shape), -np.inf)
        to = best_step(options, scores, links, generator)
        assert (STEPS[at, to] <= 1).all() and len({*to}) == len(at)
        assert not any(
            (b, a) in zip(at, to, strict=True) for a, b in zip(at, to, strict=True) if a != b
        )
        before, after = np.append(at, GRID.base), np.append(to, GRID.base)
        held = (STEPS[before][:, before] <= near) & (STEPS[after][:, after] <= near)
        assert nx.is_connected(nx.from_numpy_array(held))
        moved, at = moved + (at != to).sum(), to
    assert moved > 20


def test_a_whole_chain_slides_along_itself():
    at = np.array([23, 24, 25, 26])
    options = np.column_stack([at, GRID.neighbour_table[at]])
    scores = np.where(options < 0, -np.inf, 10.0 * (options == 27) - 0.1 * (options != at[:, None]))
    links = CellLinks(STEPS <= 1, STEPS[GRID.base] <= 1)
    to = best_step(options, scores, links, np.random.default_rng(0))
    assert to[3] == 27 and links.hold(to)
