"""The slow, sure way between two sets of places: fill one new place at a time.

A UAV that the network can spare leaves its place, and each UAV on a route from there takes the
place of the one ahead. The route only uses lines that are flyable, so this also finds the way
round a no-fly zone.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.links.network import distances, spanning_tree
from uav_deploy_ros.planning.transit.check import Checker, Leg
from uav_deploy_ros.planning.transit.envelope import HOVER_ERROR_M, Envelope

_SAME_PLACE_M = 2 * HOVER_ERROR_M
_TRIES = 12


def slides(checker: Checker, starts_m: Floats, goals_m: Floats) -> list[Leg] | None:
    """Legs that end with a UAV on or beside each goal, in any order; `None` if it gets stuck."""
    legs: list[Leg] = []
    points_m = starts_m
    for _ in range(len(goals_m) + 1):
        gaps_m = _gaps(points_m, goals_m)
        if (gaps_m.min(axis=0) < _SAME_PLACE_M).all():
            return legs
        for spare, goal_m in _moves(checker, points_m, goals_m, gaps_m)[:_TRIES]:
            if steps := _slide(checker, points_m, spare, goal_m):
                legs += steps
                points_m = steps[-1].ends_m
                break
        else:
            return None
    return None


def _gaps(points_m: Floats, others_m: Floats) -> Floats:
    return np.asarray(np.linalg.norm(points_m[:, None] - others_m[None], axis=-1))


def _linked(checker: Checker, points_m: Floats) -> Bools:
    """Which UAVs of each set, shape (..., n, 2), would be linked at rest."""
    worst_m = spanning_tree(checker.envelope.overreach_m(points_m))[1][..., 1:]
    return np.asarray((worst_m <= -2 * HOVER_ERROR_M - 2) | (not checker.keep_links))


def _moves(
    checker: Checker, points_m: Floats, goals_m: Floats, gaps_m: Floats
) -> list[tuple[int, Floats]]:
    """Each UAV not yet on a goal, with each empty goal that it can leave for; short ways first.

    Goals fill outwards from the base, so the UAVs that are on goals never need the others.
    """
    filled = gaps_m.min(axis=0) < _SAME_PLACE_M
    spares = np.flatnonzero(gaps_m.min(axis=1) >= _SAME_PLACE_M)
    moves = []
    for goal in np.flatnonzero(~filled):
        if not _linked(checker, np.vstack([goals_m[filled], goals_m[goal]]))[-1]:
            continue
        in_the_way = set(np.flatnonzero(gaps_m[:, goal] < checker.envelope.spot_pitch_m * 0.75))
        sets_m = np.repeat(points_m[None], len(spares), axis=0)
        sets_m[np.arange(len(spares)), spares] = goals_m[goal]
        for spare in spares[_linked(checker, sets_m).all(axis=1)]:
            if in_the_way <= {spare}:
                moves.append((gaps_m[spare, goal], int(spare), goals_m[goal]))
    return [move[1:] for move in sorted(moves, key=lambda move: move[0])]


def _slide(checker: Checker, points_m: Floats, spare: int, goal_m: Floats) -> list[Leg] | None:
    uavs = len(points_m)
    nodes_m = np.vstack([points_m, goal_m, _stepping_stones(checker, points_m, spare, goal_m)])
    roads = _roads(checker.envelope, nodes_m)
    for _ in range(3):
        lines = sparse.csr_matrix(roads)
        before = dijkstra(lines, directed=False, indices=uavs, return_predecessors=True)[1]
        if before[spare] < 0:
            return None
        route = [spare]
        while route[-1] != uavs:
            route.append(int(before[route[-1]]))
        legs, blocked = _follow(checker, nodes_m, route, uavs)
        if not blocked:
            return legs
        for edge in blocked:
            roads[min(edge), max(edge)] *= 10
    return None


def _follow(
    checker: Checker, nodes_m: Floats, route: list[int], uavs: int
) -> tuple[list[Leg], list[tuple[int, int]]]:
    """A leg for each run of the route up to an empty node, or the edges of a run that fails."""
    node_of = list(range(uavs))
    legs, run_start = [], 0
    for i, node in enumerate(route):
        if node >= uavs:
            ahead = dict(zip(route[run_start:i], route[run_start + 1 : i + 1], strict=True))
            moved = [ahead.get(at, at) for at in node_of]
            if (leg := checker.leg(nodes_m[node_of], nodes_m[moved])) is None:
                return [], list(ahead.items())
            legs.append(leg)
            node_of, run_start = moved, i
    return legs, []


def _stepping_stones(checker: Checker, points_m: Floats, spare: int, goal_m: Floats) -> Floats:
    """Free waypoints where the spare UAV would be clear of the others, and linked to them."""
    envelope = checker.envelope
    stones_m = envelope.waypoints_m[envelope.holds(envelope.waypoints_m)]
    stones_m = stones_m[
        _gaps(stones_m, np.vstack([points_m, goal_m])).min(axis=1) >= envelope.spot_pitch_m
    ]
    if not checker.keep_links:
        return np.asarray(stones_m)
    relays_m = np.vstack([np.delete(points_m, spare, axis=0), np.zeros((1, 2))])
    world = envelope.world
    slack_m = world.link_slack_m(envelope.aloft(stones_m)[:, None], envelope.aloft(relays_m))
    enough_m = 0.2 * world.clear_range_m if world.is_level else 4 * HOVER_ERROR_M
    return np.asarray(stones_m[slack_m.max(axis=1) > enough_m])


def _roads(envelope: Envelope, nodes_m: Floats) -> Floats:
    """The cost of each flyable line, above the diagonal, and 0 for the rest.

    It prefers two short hops to one that passes a third node.
    """
    lengths_m = distances(nodes_m)
    longest_m = 1.8 * spanning_tree(lengths_m)[1].max()
    first, second = np.nonzero(np.triu(lengths_m <= longest_m, 1))
    clear = envelope.flyable(nodes_m[first], nodes_m[second])
    first, second = first[clear], second[clear]
    roads = np.zeros_like(lengths_m)
    roads[first, second] = lengths_m[first, second] ** 3 + 1e-9
    return roads
