"""The check that every leg passes before it is flown, and the speed at which it passes."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.links.network import distances, pairs_of, spanning_tree
from uav_deploy_ros.planning.transit.contour import pace_mps
from uav_deploy_ros.planning.transit.envelope import HOVER_ERROR_M, Envelope, allowed_error_m

_SPEED_SHARES = (1.0, 0.8, 0.6, 0.45, 0.3, 0.2, 0.0)
_CREEP_MPS = 0.5
_PIECE_M = 6.0


@dataclass(frozen=True, eq=False)
class Leg:
    """Straight lines that all UAVs fly together. `speed_mps` is that of the longest."""

    starts_m: Floats
    ends_m: Floats
    speed_mps: float
    duration_s: float

    @classmethod
    def timed(cls, envelope: Envelope, starts_m: Floats, ends_m: Floats, speed_mps: float) -> "Leg":
        """The leg, which lasts as long as its slowest line."""
        lines_m = envelope.aloft(starts_m), envelope.aloft(ends_m)
        lines_s = envelope.performance.leg_s(*lines_m, speed_mps)
        return cls(starts_m, ends_m, speed_mps, float(lines_s.max()))

    @property
    def lengths_m(self) -> Floats:
        return np.asarray(np.linalg.norm(self.ends_m - self.starts_m, axis=1))

    def at(self, progress: Floats) -> Floats:
        """The planned points, shape (progress values, UAVs, 2)."""
        return np.asarray(self.starts_m + progress[:, None, None] * (self.ends_m - self.starts_m))


def duration_s(legs: list[Leg] | None) -> float:
    """How long the legs take; for ever if there is no way."""
    return math.inf if legs is None else sum(leg.duration_s for leg in legs)


def closest_progress(gaps_m: Floats, changes_m: Floats) -> Floats:
    """The s, without bounds, at which `gaps_m + s * changes_m` is shortest."""
    return np.asarray(-(gaps_m * changes_m).sum(-1) / ((changes_m**2).sum(-1) + 1e-12))


class Checker:
    """Checks the legs of one transit.

    A transit may start from a state that already breaks a limit, as after a failure. A pair
    that starts too close must then come no closer, and links are not asked for.
    """

    def __init__(self, envelope: Envelope, starts_m: Floats, keep_links: bool = True) -> None:
        self.envelope = envelope
        self.keep_links = keep_links
        self._first, self._second = pairs_of(len(starts_m))
        start_gaps_m = distances(starts_m)[self._first, self._second]
        tight = start_gaps_m < envelope.separation_m + 2 * HOVER_ERROR_M + 2 * _CREEP_MPS
        self._floors_m = np.where(
            tight, start_gaps_m - 2 * HOVER_ERROR_M - 2.1 * _CREEP_MPS, envelope.separation_m
        )

    def leg(self, starts_m: Floats, ends_m: Floats) -> Leg | None:
        """The leg at the highest speed whose tracking error breaks no limit, if there is one.

        The leg is cut into pieces. On each, the closest pass is exact, and a link counts only
        if it holds at both ends.
        """
        if not self.envelope.flyable(starts_m, ends_m).all():
            return None
        leg = Leg.timed(self.envelope, starts_m, ends_m, pace_mps(self.envelope, starts_m, ends_m))
        lengths_m = leg.lengths_m
        pieces = 2 * int(np.clip(lengths_m.max() / _PIECE_M / 2, 6, 40))
        progress = (1 - np.cos(np.linspace(0, math.pi, pieces + 1))) / 2
        points_m = leg.at(progress)
        slack_m = self._closest_m(points_m) - self._floors_m
        links_m = _worse_end(self.envelope.overreach_m(points_m)) if self.keep_links else None

        at_rest_m = np.full((pieces, len(starts_m)), HOVER_ERROR_M)
        if links_m is not None and not self._linked(links_m, at_rest_m):
            return None

        def passes(speed_mps: float) -> bool:
            errors_m = _worse_end(allowed_error_m(lengths_m, speed_mps, progress))
            if (errors_m[:, self._first] + errors_m[:, self._second] > slack_m).any():
                return False
            return links_m is None or self._linked(links_m, errors_m)

        # Slower is not always safer, since UAVs with short lines then get further ahead.
        speeds_mps = [max(_CREEP_MPS, leg.speed_mps * share) for share in _SPEED_SHARES]
        speed_mps = next(filter(passes, speeds_mps), None)
        return None if speed_mps is None else Leg.timed(self.envelope, starts_m, ends_m, speed_mps)

    def legs(self, path_m: Floats) -> list[Leg] | None:
        """The legs through a path of shape (stops, UAVs, 2), if all of them pass."""
        legs = []
        for starts_m, ends_m in pairwise(path_m):
            if (leg := self.leg(starts_m, ends_m)) is None:
                return None
            legs.append(leg)
        return legs

    def _closest_m(self, points_m: Floats) -> Floats:
        gaps_m = points_m[:, self._first] - points_m[:, self._second]
        changes_m = np.diff(gaps_m, axis=0)
        at = np.clip(closest_progress(gaps_m[:-1], changes_m), 0, 1)[..., None]
        return np.asarray(np.linalg.norm(gaps_m[:-1] + at * changes_m, axis=-1))

    def _linked(self, links_m: Floats, errors_m: Floats) -> bool:
        errors_m = np.pad(errors_m, ((0, 0), (1, 0)))
        _, worst_m = spanning_tree(links_m + errors_m[:, :, None] + errors_m[:, None, :])
        return bool(worst_m.max() <= 0)


def _worse_end(values: Floats) -> Floats:
    return np.asarray(np.maximum(values[:-1], values[1:]))
