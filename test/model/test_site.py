import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from uav_deploy_ros.model.geo.geodesy import MapFrame
from uav_deploy_ros.model.geo.hexgrid import HexGrid
from uav_deploy_ros.model.geo.site import Site


@pytest.mark.parametrize("base_hover_m", [(0.0, 0.0), (8.0, 5.0), (-30.0, 20.0)])
def test_a_point_is_in_the_nearest_cell_whether_asked_alone_or_among_many(base_hover_m):
    site = Site(
        MapFrame(47, 8), HexGrid.rectangle(5, 5), 100.0, shapely.Polygon(), (), base_hover_m
    )
    points_m = np.random.default_rng(0).uniform(-400, 400, (4000, 2))
    gaps_m = cdist(points_m, site.centres_m)
    nearest = np.where(gaps_m.min(axis=1) <= 100, gaps_m.argmin(axis=1), -1).tolist()
    assert site.cells_at(points_m).tolist() == nearest
    assert [site.cells_at(point_m)[0] for point_m in points_m] == nearest
