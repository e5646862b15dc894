import pytest

from uav_deploy_ros.model.links import radio
from uav_deploy_ros.model.world import FlatWorld


@pytest.mark.parametrize(
    ("name", "elevation_deg", "radius_m", "height_m"),
    [
        ("suburban", 20.34, 2051, 760),
        ("urban", 42.44, 1331, 1217),
        ("dense-urban", 54.62, 844, 1188),
        ("high-rise", 75.52, 114, 442),
        ("wen", 31.95, 1633, 1019),
    ],
)
def test_the_best_height_matches_the_check_values(name, elevation_deg, radius_m, height_m):
    environment = radio.ENVIRONMENTS[name]
    best = radio.best_coverage(105.5, 2e9, environment)
    assert best.elevation_deg == pytest.approx(elevation_deg, abs=0.01)
    assert (best.radius_m, best.height_m) == pytest.approx((radius_m, height_m), abs=1)
    loss_db = radio.ground_loss_db(best.height_m, best.radius_m, 2e9, environment)
    assert loss_db == pytest.approx(105.5, abs=0.01)


def test_under_a_ceiling_the_rim_still_uses_the_whole_budget():
    urban = radio.ENVIRONMENTS["urban"]
    best = radio.best_coverage(105.5, 2e9, urban, ceiling_m=120)
    assert best.height_m == 120
    assert radio.ground_loss_db(120, best.radius_m, 2e9, urban) == pytest.approx(105.5, abs=0.01)


def test_a_floor_out_of_reach_covers_nothing():
    assert radio.best_coverage(60, 2e9, radio.ENVIRONMENTS["urban"], floor_m=100).radius_m == 0


def test_free_space_range_undoes_free_space_loss():
    range_m = radio.free_space_range_m(100, 2.4e9)
    assert range_m == pytest.approx(994, abs=1)
    assert radio.free_space_loss_db(range_m, 2.4e9) == pytest.approx(100)
    assert FlatWorld(range_m).link_margin_db((0, 0, 0), (range_m / 2, 0, 0)) == pytest.approx(
        6.02, abs=0.01
    )
