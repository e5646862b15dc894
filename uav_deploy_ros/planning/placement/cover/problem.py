"""The cover problem of Wen et al.: discs over users, kept apart, and joined in one network."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist, pdist

from uav_deploy_ros.model.arrays import Bools, Floats, Ints
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.links.network import spanning_tree
from uav_deploy_ros.planning.placement.region import Region


class Limits(NamedTuple):
    """The distances of a problem, all level, for compiled loops."""

    radius_m: float
    safety_m: float
    link_m: float
    base_reach_m: float
    """Negative when there is no base."""
    base_x_m: float
    base_y_m: float


@dataclass(frozen=True, eq=False)
class CoverProblem:
    """Users on the ground, and the distances that UAVs at one height must keep."""

    users_m: Floats
    radius_m: float
    safety_m: float
    link_m: float
    base_m: tuple[float, float] | None = None
    height_m: float = 0.0
    """It matters only to the link with the base, which is on the ground."""
    within: Region | None = None
    """Left out: the box around the users and the base."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "users_m", np.array(self.users_m, float, order="C").reshape(-1, 2))
        if not len(self.users_m) or not np.isfinite(self.users_m).all():
            raise InputError("a placement needs at least one user, each at a finite position")
        if not (self.radius_m > 0 and self.link_m > 0 and self.safety_m >= 0):
            raise InputError("radius and link range must be above 0, and safety distance 0 or more")
        if self.base_m is not None and self.link_m <= self.height_m:
            raise InputError(
                f"the link to the base fails: a range of {self.link_m:g} m does not reach the "
                f"ground from a height of {self.height_m:g} m; fly lower or raise the link range"
            )

    @cached_property
    def limits(self) -> Limits:
        reach_m = -1.0 if self.base_m is None else math.sqrt(self.link_m**2 - self.height_m**2)
        values = (self.radius_m, self.safety_m, self.link_m, reach_m, *(self.base_m or (0, 0)))
        return Limits(*map(float, values))

    @cached_property
    def fixed_m(self) -> Floats:
        """The users, and the base if there is one."""
        return self.users_m if self.base_m is None else np.vstack([self.users_m, self.base_m])

    @cached_property
    def region(self) -> Region:
        return self.within or Region.around(self.fixed_m)

    def covered(self, uavs_m: Floats) -> Bools:
        """For each user, whether it is under some UAV's disc."""
        return np.asarray(cdist(self.users_m, uavs_m).min(axis=1) <= self.radius_m)

    def network(self, uavs_m: Floats) -> tuple[Ints, Bools]:
        """Each UAV's next hop, and whether its whole route is within range.

        Routes lead to the base, which is hop -1, or to the first UAV when there is no base.
        """
        stretch = np.full((len(uavs_m) + 1,) * 2, np.inf)
        stretch[1:, 1:] = cdist(uavs_m, uavs_m) / self.link_m
        if self.base_m is None:
            stretch[0, 1] = 0.0
        else:
            stretch[0, 1:] = cdist([self.base_m], uavs_m)[0] / self.limits.base_reach_m
        parents, worst = spanning_tree(stretch)
        return parents[1:] - 1, worst[1:] <= 1

    def flyable(self, uavs_m: Floats) -> bool:
        """Whether the UAVs keep the safety distance and form one network."""
        return bool((pdist(uavs_m) >= self.safety_m).all() and self.network(uavs_m)[1].all())


@dataclass(frozen=True, eq=False)
class Placement:
    """Where the UAVs go, and what is known of how good that is."""

    uavs_m: Floats
    lower_bound: int | None = None
    """No placement, on the grid or off it, covers every user with fewer UAVs."""
    grid_solved: bool | None = None
    """Whether it is proved that no placement on the candidate grid has fewer UAVs."""
    history: tuple[float, ...] = ()
    """A genetic method's best count, of UAVs or of covered users, after each generation."""
