"""Linked ways home, and how much battery they take."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from itertools import pairwise

import numpy as np

from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.model.battery import BatteryModel
from uav_deploy_ros.planning.relays.arrivals import arrival_order
from uav_deploy_ros.planning.relays.formation import (
    STANDING_SPARE_M,
    Formation,
    link_graph,
    paths_from_base,
)
from uav_deploy_ros.planning.relays.places import places_of
from uav_deploy_ros.planning.relays.ways import WAY_SPARE_M
from uav_deploy_ros.planning.route import BASE, Routes, Step, vector
from uav_deploy_ros.planning.transit.detour import detour
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import stays_linked

_TRIED = 3
_LOOKED_AT_EVERY_M, _MOST_LOOKS = 20.0, 80


def straight_home(
    sky: Envelope, at_m: Mapping[int, Vector], pads_m: Mapping[int, Vector], turn: float
) -> Routes | None:
    """All at once, each held to its links, where those straight lines can keep them."""
    uavs = list(at_m)
    starts_m, ends_m = (np.array([each[uav] for uav in uavs]) for each in (at_m, pads_m))
    if not (sky.world.is_level and sky.flyable(starts_m[:, :2], ends_m[:, :2]).all()):
        return None
    if not stays_linked(sky, starts_m[:, :2], ends_m[:, :2]):
        return None
    paths, routes = paths_from_base(link_graph(sky, at_m)), {}
    uavs = [uavs[index] for index in arrival_order(sky, starts_m[:, :2], ends_m[:, :2])]
    for rank, uav in enumerate(uavs):
        relays = tuple(paths[uav][1:-1]) if uav in paths else tuple(uavs[:rank])
        first = frozenset(uavs[:rank])
        routes[uav] = [Step(at_m[uav], pads_m[uav], turn, None, BASE, relays, first)]
    return routes


def linked_home(
    formation: Formation, pads_m: Mapping[int, Vector], idle: Collection[int]
) -> Routes:
    """Ways to these points over the pads, in their order as far as relays allow.

    A relay leaves once nobody needs it. For that, one of its dependants or of the `idle` takes
    its place, or else its dependants come in.
    """
    leaving = list(pads_m)
    while leaving:
        uav = next((uav for uav in leaving if uav not in formation.relays), None)
        if uav is None:
            uav = max(leaving, key=lambda uav: len(formation.paths[uav]))
            if freed := _relieved(formation, uav, leaving, idle):
                formation = freed
                continue
        formation = (formation.moved(uav, pads_m[uav], leaving, False) or formation).without([uav])
        leaving.remove(uav)
    return formation.routes


def _relieved(
    formation: Formation, relay: int, leaving: Collection[int], idle: Collection[int]
) -> Formation | None:
    """With one move that frees this relay, or leaves it one dependant fewer."""
    sky, at_m = formation.sky, formation.at_m[relay]
    dependants = formation.paths.keys() - formation.without([relay]).paths.keys() - {relay}
    spares = ({*idle} & formation.paths.keys() | dependants) - formation.relays - {*leaving}
    for uav in formation.nearest_first(spares, at_m)[:_TRIED]:
        if after := formation.relieved(relay, uav):
            return after
    rest = formation.without({*leaving, *dependants})
    points_m = places_of(sky).high_m
    relays_m = np.array([rest.point_m(node) for node in rest.paths])
    linked = sky.world.link_slack_m(relays_m[:, None], points_m).max(axis=0) >= 2 * WAY_SPARE_M
    for uav in dependants & spares:
        free_m = points_m[linked & sky.holds(points_m) & formation.is_apart(points_m, [uav])]
        gaps_m = np.linalg.norm(free_m - formation.at_m[uav], axis=1)
        for spot_m in free_m[np.argsort(gaps_m)[:_TRIED]]:
            if after := formation.moved(uav, vector(spot_m)):
                return after
    return None


def lone_needs_s(
    sky: Envelope, battery: BatteryModel, at_m: Mapping[int, Vector], pads_m: Mapping[int, Vector]
) -> dict[int, float]:
    """The battery, in seconds of hover, that each UAV takes to be down on its pad unlinked."""
    ways = _ways(sky, {uav: (at_m[uav], pads_m[uav]) for uav in at_m})
    return {uav: battery.lone_home_s(hover_s, sky.height_m) for uav, (_, hover_s) in ways.items()}


def linked_needs_s(
    sky: Envelope,
    battery: BatteryModel,
    at_m: Mapping[int, Vector],
    pads_m: Mapping[int, Vector],
    first_s: Mapping[int, float] | None = None,
) -> dict[int, float]:
    """The same with every link kept. A relay hovers until its dependants no longer need it.

    `first_s` is what each UAV spends before it sets out from there.
    """
    paths = paths_from_base(link_graph(sky, at_m))
    relays = {uav: paths[uav][1:-1] if uav in paths else [] for uav in (*paths, *at_m) if uav}
    straight = _ways(sky, {uav: (at_m[uav], pads_m[uav]) for uav in at_m})
    hover_s = {uav: each_s for uav, (_, each_s) in straight.items()}
    needed_s: dict[int, Floats] = {}
    """For how long after it sets out a UAV needs each of its relays."""
    for uav in (uav for uav, hops in relays.items() if hops):
        # To the metre, so that UAVs which hover get the answer that they had before.
        *hops_m, start_m = (vector(np.round(at_m[each])) for each in (*relays[uav], uav))
        nodes_m = sky.world.antenna_m, *hops_m
        shares = _needed_shares(sky, sky.world.clear_range_m, nodes_m, start_m, pads_m[uav])
        if shares is not None:
            needed_s[uav] = shares * straight[uav][0]
            continue
        parent = relays[uav][-1]
        time_s, energy_s = _ways(sky, {uav: (at_m[uav], at_m[parent])})[uav]
        hover_s[uav] = energy_s + hover_s[parent]
        needed_s[uav] = time_s + np.append(needed_s.get(parent, ()), 0.0)
    leaves_s = dict.fromkeys(at_m, 0.0) | dict(first_s or {})
    for uav in reversed(needed_s):
        for hop, for_s in zip(relays[uav], needed_s[uav].tolist(), strict=True):
            leaves_s[hop] = max(leaves_s[hop], leaves_s[uav] + for_s)
    return {uav: leaves_s[uav] + battery.linked_home_s(hover_s[uav], sky.height_m) for uav in at_m}


@lru_cache(maxsize=256)
def _needed_shares(
    sky: Envelope, _range_m: float, nodes_m: tuple[Vector, ...], start_m: Vector, end_m: Vector
) -> Floats | None:
    """Of a line, how much needs each relay of a chain from the base. `None` if none will do."""
    if not sky.flyable(np.array([start_m[:2]]), np.array([end_m[:2]]))[0]:
        return None
    points_m = sky.along(start_m, end_m, _LOOKED_AT_EVERY_M, _MOST_LOOKS)
    reached = sky.world.link_slack_m(np.array(nodes_m)[:, None], points_m) >= STANDING_SPARE_M
    if not reached.any(axis=0).all():
        return None
    needed = reached.argmax(axis=0) >= np.arange(1, len(nodes_m))[:, None]
    return np.asarray((needed * np.arange(1, len(points_m) + 1)).max(axis=1) / len(points_m))


def _ways(
    sky: Envelope, ends_m: Mapping[int, tuple[Vector, Vector]]
) -> dict[int, tuple[float, float]]:
    """The time of each way, round no-fly zones, and its energy in seconds of hover."""
    if not ends_m:
        return {}
    lines_m = sky.level(list(ends_m.values()))
    owners, pieces_m = list[int](), list[tuple[Floats, Floats]]()
    for index, straight in enumerate(sky.flyable(lines_m[:, 0, :2], lines_m[:, 1, :2])):
        start_m, end_m = lines_m[index]
        stops_m = None if straight else detour(sky, start_m[:2], end_m[:2], (), np.zeros(0))
        between_m = () if stops_m is None else sky.aloft(stops_m[:-1])
        pieces_m += pairwise([start_m, *between_m, end_m])
        owners += [index] * (1 + len(between_m))
    costs = sky.cost(*np.moveaxis(np.array(pieces_m), 1, 0))
    times_s, energies_j = (np.bincount(owners, each).tolist() for each in costs)
    hover_s = (energy_j / sky.performance.hover_w for energy_j in energies_j)
    return dict(zip(ends_m, zip(times_s, hover_s, strict=True), strict=True))
