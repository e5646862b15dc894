"""Wen et al.'s checking and modifying of chromosomes, which have a gene per candidate place.

A generation is 1200 of them and a run is 100 generations, so these loops are compiled.
"""

import numpy as np
from numpy.random import Generator

from uav_deploy_ros.model.arrays import Bools, Ints
from uav_deploy_ros.model.compiled import compiled
from uav_deploy_ros.planning.placement.cover.grid import Grid

_EVICTIONS = 20


@compiled
def _pick(allowed: Bools, rng: Generator) -> int:
    """A random index at which `allowed` is true; -1 if there is none."""
    count = 0
    for flag in allowed:
        count += flag
    skip = int(rng.random() * count)
    for index in range(len(allowed) if count else 0):
        skip -= allowed[index]
        if skip < 0:
            return index
    return -1


@compiled
def _merge(into: Bools, row: Bools) -> None:
    for index in range(len(into)):
        into[index] |= row[index]


@compiled
def _union(table: Bools, genes: Bools) -> Bools:
    """The rows of `table` that `genes` choose, merged."""
    result = np.zeros(table.shape[1], np.bool_)
    for place in range(len(genes)):
        if genes[place]:
            _merge(result, table[place])
    return result


@compiled
def _shuffled(genes: Bools, rng: Generator) -> Ints:
    members = np.nonzero(genes)[0]
    for index in range(len(members) - 1, 0, -1):
        other = int(rng.random() * (index + 1))
        members[index], members[other] = members[other], members[index]
    return members


@compiled
def _network(grid: Grid, genes: Bools) -> tuple[Bools, int, int]:
    """The places in range of the main network, how many UAVs are cut off, and one of those."""
    members = np.nonzero(genes)[0]
    in_range = grid.hears_base.copy()
    if len(members) and not grid.has_base:
        in_range[members[0]] = True
    left, index = len(members), 0
    while index < left:
        if in_range[members[index]]:
            _merge(in_range, grid.linked[members[index]])
            left -= 1
            members[index], index = members[left], 0
        else:
            index += 1
    return in_range, left, members[0] if left else -1


@compiled
def _cover(grid: Grid, genes: Bools, rng: Generator) -> bool:
    """Add a random UAV for each uncovered user, evicting others if there is no safe place."""
    blocked, seen = _union(grid.too_close, genes), _union(grid.covers, genes)
    evictions = 0
    while True:
        user = _pick(~seen, rng)
        if user < 0:
            return True
        place = _pick(grid.covers[:, user] & ~blocked, rng)
        if place < 0:
            place = _pick(grid.covers[:, user].copy(), rng)
            evictions += 1
            if place < 0 or evictions > _EVICTIONS:
                return False
            for other in range(len(genes)):
                genes[other] &= not grid.too_close[place, other]
            blocked, seen = _union(grid.too_close, genes), _union(grid.covers, genes)
        genes[place] = True
        _merge(blocked, grid.too_close[place])
        _merge(seen, grid.covers[place])


@compiled
def _connect(grid: Grid, genes: Bools, rng: Generator) -> bool:
    """Add relays from the main network towards each UAV that is cut off from it."""
    while True:
        in_range, _, stray = _network(grid, genes)
        if stray < 0:
            return True
        free = in_range & ~_union(grid.too_close, genes)
        relay = _pick(free & grid.linked[stray], rng)
        if relay < 0:
            least = np.inf
            for place in range(len(genes)):
                east = grid.places_m[place, 0] - grid.places_m[stray, 0]
                north = grid.places_m[place, 1] - grid.places_m[stray, 1]
                if free[place] and east**2 + north**2 < least:
                    relay, least = place, east**2 + north**2
        if relay < 0:
            return False
        genes[relay] = True


@compiled
def repair_cover(grid: Grid, population: Bools, rng: Generator) -> Bools:
    """Make each chromosome safe, covering and connected, in place. Says where that worked."""
    repaired = np.zeros(len(population), np.bool_)
    for row in range(len(population)):
        genes = population[row]
        members = _shuffled(genes, rng)
        for index, place in enumerate(members):
            for earlier in members[:index]:
                if genes[earlier] and grid.too_close[place, earlier]:
                    genes[place] = False
        repaired[row] = _cover(grid, genes, rng) and _connect(grid, genes, rng)
    return repaired


@compiled
def repair_fleet(grid: Grid, population: Bools, uavs: int, rng: Generator) -> Ints:
    """Make each chromosome a safe network of exactly `uavs`, in place.

    Gives the users that each covers, or -1 where the UAVs did not fit.
    """
    covered = np.zeros(len(population), np.int64)
    for row in range(len(population)):
        genes = population[row]
        members = _shuffled(genes, rng)
        genes[:] = False
        blocked, in_range = genes.copy(), grid.hears_base.copy()
        for count in range(uavs):
            free = ~blocked if count == 0 and not grid.has_base else in_range & ~blocked
            place = -1
            for member in members:
                if free[member]:
                    place = member
                    break
            if place < 0:
                place = _pick(free, rng)
            if place < 0:
                covered[row] = -1
                break
            genes[place] = True
            _merge(blocked, grid.too_close[place])
            _merge(in_range, grid.linked[place])
        if covered[row] == 0:
            covered[row] = _union(grid.covers, genes).sum()
    return covered


@compiled
def count_faults(grid: Grid, population: Bools) -> Ints:
    """For each chromosome: uncovered users, plus pairs too close, plus UAVs cut off."""
    faults = np.zeros(len(population), np.int64)
    for row in range(len(population)):
        genes = population[row]
        faults[row] = (~_union(grid.covers, genes)).sum() + _network(grid, genes)[1]
        members = np.nonzero(genes)[0]
        for index, place in enumerate(members):
            for earlier in members[:index]:
                faults[row] += grid.too_close[place, earlier]
    return faults
