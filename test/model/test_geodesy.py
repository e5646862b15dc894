import numpy as np
import pytest

from uav_deploy_ros.model.geo.geodesy import MapFrame


def test_a_degree_has_its_known_length_at_the_equator():
    frame = MapFrame(0, 0)
    assert frame.to_map(0, 0.01, 0) == pytest.approx((1113.195, 0, 0), abs=0.01)
    assert frame.to_map(0.01, 0, 0) == pytest.approx((0, 1105.743, 0), abs=0.01)


def test_east_carries_on_across_the_date_line():
    east_m, north_m, _ = MapFrame(-17, 179.9995).to_map(-17, -179.9995, 0)
    assert (east_m, north_m) == pytest.approx((106.49, 0), abs=0.01)


@pytest.mark.parametrize("base", [(47.4, 8.5, 488), (89.999, 30, 0), (-78, -179.999, 4200)])
def test_places_come_back_from_latitude_and_longitude(base):
    frame = MapFrame(*base)
    for point_m in np.random.default_rng(1).uniform(-5000, 5000, (20, 3)).tolist():
        latitude, longitude, altitude_m = frame.to_global(tuple(point_m))
        assert abs(longitude) <= 180
        assert altitude_m == pytest.approx(base[2] + point_m[2])
        assert frame.to_map(latitude, longitude, altitude_m) == pytest.approx(point_m, abs=1e-3)
