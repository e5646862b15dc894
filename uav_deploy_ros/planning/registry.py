"""Planners by name: ours, and those that other packages register under an entry point."""

import inspect
from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any, cast

from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.rules import Planner, Rules

ENTRY_POINT_GROUP = "uav_deploy_ros.planners"
Factory = Callable[..., Planner]

_OURS = {
    "belief": "belief:BeliefPlanner",
    "ga": "ga:GeneticPlanner",
    "epsilon-greedy": "epsilon_greedy:ModifiedEpsilonGreedy",
    "epsilon-greedy-standard": "epsilon_greedy:StandardEpsilonGreedy",
    "random": "epsilon_greedy:RandomPlanner",
    "ilp": "ilp:IlpPlanner",
    "ilp-grouped": "ilp_grouped:GroupedIlpPlanner",
    "adjacent": "adjacent:AdjacentPlanner",
    "rolling": "sweeps:RollingPlanner",
    "spiral": "sweeps:SpiralPlanner",
}


def planner_names() -> tuple[str, ...]:
    """Every name that `make_planner` takes, ours first."""
    theirs = sorted(entry_points(group=ENTRY_POINT_GROUP).names - _OURS.keys())
    return (*_OURS, *theirs)


def is_ours(name: str) -> bool:
    return name in _OURS


def make_planner(name: str, grid: HexGrid, rules: Rules, seed: int = 0, **options: Any) -> Planner:
    """Build the planner called `name`. Raise `InputError` if it cannot fly as asked."""
    return _build(name, grid, rules, seed, options)


def planner_for(
    name: str,
    grid: HexGrid,
    rules: Rules,
    seed: int,
    options: Mapping[str, Any],
    prior: Mapping[int, float] | None = None,
    known: bool = False,
    flight_cost: float = 0.0,
) -> Planner:
    """Build a mission's planner. `options` are the mission's own, and outrank the rest.

    `prior`, `known` and `flight_cost` go to the planners that have an option of that name.
    """
    takes = _options_of(_factory(name))
    offered = {"prior": prior, "known": known, "flight_cost": flight_cost}
    given = {key: value for key, value in offered.items() if key in takes}
    return _build(name, grid, rules, seed, {**given, **options})


def _build(
    name: str, grid: HexGrid, rules: Rules, seed: int, options: Mapping[str, Any]
) -> Planner:
    factory = _factory(name)
    takes = _options_of(factory)
    if not any(option.kind is option.VAR_KEYWORD for option in takes.values()):
        for key in options.keys() - takes.keys():
            fix = f"it has {', '.join(takes)}" if takes else "it has none"
            raise InputError(f"planner.options: {name!r} has no option {key!r}; {fix}")
    for key, option in takes.items():
        variadic = option.kind in (option.VAR_KEYWORD, option.VAR_POSITIONAL)
        if option.default is option.empty and not variadic and key not in options:
            raise InputError(f"planner.options: {name!r} needs the option {key!r}; add it")
    if seed < 0:
        raise InputError(f"the seed must be 0 or more, not {seed}")
    room = int((grid.hops > 0).sum())
    if not rules.stacking and rules.uavs > room:
        raise InputError(
            f"{rules.uavs} UAVs need a cell each, but only {room} cells join the base; "
            "lower fleet.uavs, enlarge the site, or set planner.stacking"
        )
    return factory(grid, rules, seed, **options)


def _factory(name: str) -> Factory:
    if name in _OURS:
        module, word = _OURS[name].split(":")
        return cast(Factory, getattr(import_module(f"{__package__}.hex.{module}"), word))
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        try:
            return cast(Factory, entry.load())
        except Exception as error:
            raise InputError(
                f"planner.name: {name!r} is registered as {entry.value}, which fails to load "
                f"({type(error).__name__}: {error}); repair or reinstall its package"
            ) from error
    raise InputError(
        f"planner.name: there is no planner {name!r}; "
        f"use one of tours, {', '.join(planner_names())}"
    )


def _options_of(factory: Factory) -> dict[str, inspect.Parameter]:
    """The parameters after the grid, the rules and the seed."""
    return dict(list(inspect.signature(factory).parameters.items())[3:])
