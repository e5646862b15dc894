"""Choosing who flies where, and by which legs."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.links.network import spanning_tree
from uav_deploy_ros.planning.transit import band
from uav_deploy_ros.planning.transit.check import Checker, Leg, duration_s
from uav_deploy_ros.planning.transit.contour import pace_mps
from uav_deploy_ros.planning.transit.envelope import HOVER_ERROR_M, Envelope
from uav_deploy_ros.planning.transit.slide import slides

_AT_REST_M = 2 * HOVER_ERROR_M + 1
_FORMATIONS_TRIED = 12
_HOMEWARD_PLACES = 8
_GOOD_ENOUGH = 1.3
"""The search ends at a transit within this factor of the straight lines' time."""
_BANDS = ((2, 1.0), (3, 1.0), (2, 0.5), (4, 1.0), (3, 0.5), (4, 0.25), (6, 0.5), (8, 0.12))
"""The bands to try, in order: their legs, and the share of full speed they are shaped for."""


@dataclass(frozen=True, eq=False)
class Transit:
    """A checked way to a set of goals."""

    legs: tuple[Leg, ...]
    goal_of: tuple[int, ...]
    """For each UAV, the index of the goal that it ends on."""
    linked: bool
    """Whether every UAV stays linked to the base all the way."""

    @property
    def duration_s(self) -> float:
        return duration_s(list(self.legs))


def match(starts_m: Floats, goals_m: Floats) -> Ints:
    """A goal for each UAV, by least squared distance (Turpin, Michael and Kumar's CAPT).

    UAVs that then fly straight and arrive together come no closer than 0.7 of the least
    spacing at either end.
    """
    costs = ((starts_m[:, None] - goals_m[None]) ** 2).sum(-1)
    return np.asarray(linear_sum_assignment(costs)[1])


def is_linked(envelope: Envelope, points_m: Floats) -> bool:
    """Whether UAVs that hover at these places are all linked, whatever their error."""
    return _overreach_m(envelope, points_m) <= 0


def stays_linked(envelope: Envelope, starts_m: Floats, ends_m: Floats) -> bool:
    """Whether UAVs that fly these lines in step have some tree of links all the way."""
    shares = np.linspace(0, 1, _FORMATIONS_TRIED)
    return all(is_linked(envelope, starts_m + share * (ends_m - starts_m)) for share in shares)


def _overreach_m(envelope: Envelope, points_m: Floats) -> float:
    return float(spanning_tree(envelope.overreach_m(points_m))[1].max()) + _AT_REST_M


def plan_transit(
    envelope: Envelope,
    starts_m: Floats,
    goals_m: Floats,
    patience: float = np.inf,
) -> Transit | None:
    """The quickest transit that we find, or `None` if none keeps separation and the area.

    It keeps the links too if a way is found that takes at most `patience` times as long as the
    way that does not.
    """
    linked = None
    grace_m = max(0.0, _overreach_m(envelope, starts_m) + 1)
    # A stop may leave a link stretched but whole. It is then held to no worse than that.
    if grace_m <= _AT_REST_M + 1 and is_linked(envelope, goals_m):
        held = replace(envelope, grace_m=grace_m) if grace_m else envelope
        linked = _search(Checker(held, starts_m), starts_m, goals_m)
    legs = linked
    if linked is None or np.isfinite(patience):
        loose = _search(Checker(envelope, starts_m, keep_links=False), starts_m, goals_m)
        if loose is not None and (linked is None or _slower(linked, loose, patience)):
            legs = loose
    if legs is None:
        return None
    goal_of = match(legs[-1].ends_m, goals_m)
    moving = tuple(leg for leg in legs if leg.lengths_m.max() > HOVER_ERROR_M)
    return Transit(moving, tuple(goal_of.tolist()), legs is linked)


def _slower(legs: list[Leg], others: list[Leg], factor: float) -> bool:
    return duration_s(legs) > factor * duration_s(others)


def _search(checker: Checker, starts_m: Floats, goals_m: Floats) -> list[Leg] | None:
    legs = _bend(checker, starts_m, goals_m[match(starts_m, goals_m)], len(_BANDS))
    if legs is None and (steps := slides(checker, starts_m, goals_m)):
        legs = _merge(checker, starts_m, steps)
        last_m = legs[-1].ends_m
        if (settle := checker.leg(last_m, goals_m[match(last_m, goals_m)])) is not None:
            legs.append(settle)
    return legs


def _bend(checker: Checker, starts_m: Floats, ends_m: Floats, effort: int) -> list[Leg] | None:
    """The best of the straight lines and the first `effort` bands."""
    envelope = checker.envelope
    best = checker.legs(np.stack([starts_m, ends_m]))
    straight = Leg.timed(envelope, starts_m, ends_m, pace_mps(envelope, starts_m, ends_m))
    if best is None and not envelope.avoiding(()).flyable(starts_m, ends_m).all():
        effort = min(effort, 2)  # Bands do not feel the area's edge, so more seldom help.
    for tried, (count, share) in enumerate(_BANDS[:effort]):
        # Each further band has more legs or less speed, so it must beat a lower bar.
        if duration_s(best) <= (_GOOD_ENOUGH + 0.25 * tried) * straight.duration_s:
            break
        speed_mps = straight.speed_mps * share
        for path_m in band.proposals(
            envelope, starts_m, ends_m, count, speed_mps, checker.keep_links
        ):
            legs = checker.legs(path_m)
            best = min(best, legs, key=duration_s)
            if legs is not None and all(leg.speed_mps >= speed_mps for leg in legs):
                break
    return best


def _merge(checker: Checker, starts_m: Floats, steps: list[Leg]) -> list[Leg]:
    """Fly a run of slides as one move where that is quicker, and else each half of it."""
    if len(steps) == 1:
        step = steps[0]
        return [
            replace(step, starts_m=starts_m, ends_m=step.ends_m[match(starts_m, step.starts_m)])
        ]
    ends_m = steps[-1].ends_m
    merged = _bend(checker, starts_m, ends_m[match(starts_m, ends_m)], effort=1)
    if merged is not None and duration_s(merged) < duration_s(steps):
        return merged
    first = _merge(checker, starts_m, steps[: len(steps) // 2])
    return first + _merge(checker, first[-1].ends_m, steps[len(steps) // 2 :])


def needs_no_relay(envelope: Envelope, points_m: ArrayLike) -> bool:
    """Whether a UAV at each of these points has a link of its own, all the straight way home."""
    world, points_m = envelope.world, np.reshape(points_m, (-1, 3))
    shares = np.linspace(0, 1, 0 if world.is_level else _HOMEWARD_PLACES, endpoint=False)[1:]
    ways_m = envelope.aloft((shares[:, None, None] * points_m[:, :2]).reshape(-1, 2))
    slack_m = world.link_slack_m(world.antenna_m, np.vstack([points_m, ways_m]))
    return bool(slack_m.min(initial=np.inf) >= _AT_REST_M)
