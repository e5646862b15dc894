import csv

import numpy as np
import pytest

from uav_deploy_ros.model.geo.relief import Relief
from uav_deploy_ros.model.terrain import TerrainWorld


def over(profile_m, range_m=994.0):
    """A world whose ground runs east from the base, with a post every 10 m."""
    relief = Relief(0.0, -10.0, 10.0, np.tile(profile_m, (3, 1)), 10.0)
    return TerrainWorld(relief, range_m, 2.4e9, 2.0, 20.0)


def ridge(height_m):
    return over(np.where(np.arange(41) == 20, height_m, 0.0))


def test_losses_are_those_of_bullingtons_method(shared):
    with (shared / "terrain/diffraction_checks.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) > 5
    for row in rows:
        ground_m = np.array(row["ground_every_10_m"].split(), float)
        a_m = 0.0, 0.0, ground_m[0] + float(row["antenna_a_m"])
        b_m = float(row["length_m"]), 0.0, ground_m[-1] + float(row["antenna_b_m"])
        losses_db = over(ground_m).diffraction_db([a_m, b_m], [b_m, a_m], 2.4e9)
        assert losses_db == pytest.approx([float(row["bullington_db"])] * 2, abs=0.1), row["case"]


def test_a_ridge_costs_a_link_its_margin_and_then_its_sight():
    ends_m = (0.0, 0.0, 35.0), (400.0, 0.0, 35.0)
    margins_db = [float(ridge(m).link_margin_db(*ends_m)) for m in (30.0, 34.0, 40.0)]
    assert margins_db[0] == pytest.approx(20 * np.log10(994 / 400))
    assert margins_db[0] > margins_db[1] > 0 > margins_db[2]
    strong = over(ridge(40.0).relief.up_m[0], range_m=1e6)
    assert strong.link_margin_db(*ends_m) < 0


def test_a_link_has_play_until_the_ground_costs_it_anything():
    world, uav_m = ridge(10.0), np.array([400.0, 0.0, 60.0])
    play_m = float(world.link_slack_m(uav_m, world.antenna_m))
    assert world.diffraction_db(world.antenna_m, uav_m - (0, 0, play_m - 0.1), 2.4e9) == 0
    assert world.diffraction_db(world.antenna_m, uav_m - (0, 0, play_m + 1), 2.4e9) > 0


def test_a_uav_is_lifted_only_beside_a_slope_that_would_be_too_near():
    cliff = over(np.where(np.arange(41) >= 20, 50.0, 0.0))
    assert cliff.aloft([(50, 0), (190, 0), (300, 0)], 40.0)[:, 2].tolist() == [40, 76, 90]


def test_a_hole_lets_no_link_through():
    ground_m = np.zeros(41)
    ground_m[[20, 40]] = np.nan, 100.0
    assert over(ground_m).link_margin_db((0, 0, 35), (300, 0, 35)) < 0


def test_passing_over_low_ground_changes_no_link():
    random = np.random.default_rng(0)
    spikes_m = random.uniform(0, 80, (60, 60)) * (random.random((60, 60)) < 0.03)
    quick, close = (
        TerrainWorld(Relief(0, 0, 10.0, spikes_m, 10.0), 994, 2.4e9, 2, 20) for _ in "ab"
    )
    close.__dict__["_peaks_m"] = np.full((1, 1), np.inf)
    ends_m = random.uniform((-20, -20, 0), (620, 620, 120), (2, 20_000, 3))
    assert (quick.link_slack_m(*ends_m) == close.link_slack_m(*ends_m)).all()
    assert (quick.link_margin_db(*ends_m) == close.link_margin_db(*ends_m)).all()
