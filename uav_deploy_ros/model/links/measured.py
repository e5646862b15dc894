"""A world whose links are corrected by what the radios measure."""

import numpy as np
from numpy.typing import ArrayLike

from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.world import World


class WrappedWorld(World):
    """Another world, of which a subclass changes the links."""

    def __init__(self, modelled: World) -> None:
        self.modelled, self.antenna_m = modelled, modelled.antenna_m
        self.is_level, self.command = modelled.is_level, modelled.command
        self.clear_range_m = modelled.clear_range_m

    def ground_m(self, points_m: ArrayLike) -> Floats:
        return self.modelled.ground_m(points_m)

    def link_margin_db(self, a_m: ArrayLike, b_m: ArrayLike) -> Floats:
        return self.modelled.link_margin_db(a_m, b_m)

    def diffraction_db(self, a_m: ArrayLike, b_m: ArrayLike, frequency_hz: float) -> Floats:
        return self.modelled.diffraction_db(a_m, b_m, frequency_hz)

    def floor_m(self, points_m: ArrayLike) -> Floats:
        return self.modelled.floor_m(points_m)

    def aloft(self, places_m: ArrayLike, height_m: float) -> Floats:
        return self.modelled.aloft(places_m, height_m)

    def in_sight(self, a_m: ArrayLike, b_m: ArrayLike) -> Bools:
        return self.modelled.in_sight(a_m, b_m)


class MeasuredWorld(WrappedWorld):
    """Any other world, less a loss on every link. All who hold it see a correction at once."""

    loss_db = 0.0

    def correct(self, loss_db: float) -> None:
        """Links are this much weaker than modelled. They are never taken as stronger."""
        self.loss_db = max(0.0, loss_db)
        self.clear_range_m = self.modelled.clear_range_m * 10 ** (-self.loss_db / 20)

    def link_margin_db(self, a_m: ArrayLike, b_m: ArrayLike) -> Floats:
        return self.modelled.link_margin_db(a_m, b_m) - self.loss_db

    def links_between(self, a_m: Floats, b_m: Floats, spare_m: float) -> Bools:
        modelled = self.modelled.links_between(a_m, b_m, spare_m)
        return modelled & super().links_between(a_m, b_m, spare_m)

    def link_slack_m(self, a_m: ArrayLike, b_m: ArrayLike) -> Floats:
        slack_m = self.modelled.link_slack_m(a_m, b_m)
        if not self.loss_db:
            return slack_m
        return np.asarray(np.minimum(slack_m, super().link_slack_m(a_m, b_m)))
