"""The methods of Wen et al., "Improved Genetic Algorithm based 3-D deployment of UAVs".

Population, generations and trials are the paper's. It gives no rates and no tournament size.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.planning.placement.cover.chromosome import (
    count_faults,
    repair_cover,
    repair_fleet,
)
from uav_deploy_ros.planning.placement.cover.grid import Grid, candidate_grid
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem, Placement
from uav_deploy_ros.planning.placement.search import Search

RANDOM_TRIALS = 1000


@dataclass(frozen=True)
class Genetics:
    """The settings of a run."""

    population: int = 1200
    generations: int = 100
    crossover_probability: float = 0.8
    mutation_probability: float = 1.0
    """That a child has one gene flipped, which is the usual rate of one in its length."""
    tournament: int = 2


PAPER = Genetics()
STANDARD = Genetics(mutation_probability=0.2)
"""A flip nearly always adds a UAV. With no repair, one in every child leaves none legal."""


def iga(problem: CoverProblem, search: Search, settings: Genetics = PAPER) -> Placement | None:
    """Algorithm 1: every chromosome is repaired, and the best are kept."""
    grid = _grid(problem)

    def fitness(population: Bools) -> Floats:
        repaired = repair_cover(grid, population, search.rng)
        return np.where(repaired, -np.count_nonzero(population, axis=1), -np.inf)

    return _evolve(grid, fitness, search, settings)


def modified_iga(
    problem: CoverProblem, uavs: int, search: Search, settings: Genetics = PAPER
) -> Placement | None:
    """Section IV: the same loop with a fixed number of UAVs, for the most covered users."""
    grid = _grid(problem)

    def fitness(population: Bools) -> Floats:
        covered = repair_fleet(grid, population, uavs, search.rng)
        return np.where(covered >= 0, covered, -np.inf)

    return _evolve(grid, fitness, search, settings)


def sga(problem: CoverProblem, search: Search, settings: Genetics = STANDARD) -> Placement | None:
    """The standard GA: no repair and no survivors. A broken constraint costs 1.5 UAVs."""
    grid, rng = _grid(problem), search.rng
    # Genes that are 1 half of the time would never reach the safety distance in 100 generations.
    density = _random_deployments(grid, 20, rng)[0].mean()
    population = rng.random((settings.population, len(grid.places_m))) < density
    best, fewest, history = None, np.inf, []
    for generation in range(settings.generations):
        faults, sizes = count_faults(grid, population), np.count_nonzero(population, axis=1)
        legal_sizes = np.where(faults == 0, sizes, np.inf)
        if legal_sizes.min() < fewest:
            best, fewest = population[legal_sizes.argmin()], legal_sizes.min()
        history.append(float(fewest))
        population = _offspring(population, -(sizes + 1.5 * faults), rng, settings)
        search.progress("evolving", (generation + 1) / settings.generations)
    return None if best is None else Placement(grid.places_m[best], history=tuple(history))


def best_random(problem: CoverProblem, search: Search) -> Placement | None:
    """The smallest of 1000 random deployments."""
    grid = _grid(problem)
    trials, legal = _random_deployments(grid, RANDOM_TRIALS, search.rng)
    search.progress("drawing", 1.0)
    if not legal.any():
        return None
    return Placement(grid.places_m[trials[legal][trials[legal].sum(axis=1).argmin()]])


def _grid(problem: CoverProblem) -> Grid:
    grid = candidate_grid(problem)
    if grid is None:
        raise InputError(
            f"the area is too wide for a candidate grid at a radius of {problem.radius_m:g} m "
            f"and a link range of {problem.link_m:g} m; use the default method, which needs none"
        )
    return grid


def _random_deployments(grid: Grid, count: int, rng: Generator) -> tuple[Bools, Bools]:
    population = np.zeros((count, len(grid.places_m)), dtype=bool)
    return population, repair_cover(grid, population, rng)


def _evolve(
    grid: Grid, repair_and_score: Callable[[Bools], Floats], search: Search, settings: Genetics
) -> Placement | None:
    population = np.zeros((settings.population, len(grid.places_m)), dtype=bool)
    fitness = repair_and_score(population)
    history = []
    for generation in range(settings.generations):
        children = _offspring(population, fitness, search.rng, settings)
        # Children come first, so that on a tie the population moves on.
        fitness = np.concatenate([repair_and_score(children), fitness])
        kept = np.argsort(-fitness, kind="stable")[: settings.population]
        population, fitness = np.vstack([children, population])[kept], fitness[kept]
        history.append(abs(float(fitness[0])))
        search.progress("evolving", (generation + 1) / settings.generations)
    if np.isinf(fitness[0]):
        return None
    return Placement(grid.places_m[population[0]], history=tuple(history))


def _offspring(population: Bools, fitness: Floats, rng: Generator, settings: Genetics) -> Bools:
    """Tournament selection, one-point crossover of each pair, and a flipped gene."""
    count, genes = population.shape
    rivals = rng.integers(count, size=(count + count % 2, settings.tournament))
    parents = population[rivals[np.arange(len(rivals)), fitness[rivals].argmax(axis=1)]]
    mothers, fathers = parents[::2], parents[1::2]
    crossed = rng.random(len(mothers)) < settings.crossover_probability
    cuts = np.where(crossed, rng.integers(genes, size=len(mothers)), genes)
    swapped = (mothers ^ fathers) & (np.arange(genes) >= cuts[:, None])
    children = np.vstack([mothers ^ swapped, fathers ^ swapped])[:count]
    mutants = np.flatnonzero(rng.random(count) < settings.mutation_probability)
    children[mutants, rng.integers(genes, size=len(mutants))] ^= True
    return children
