"""Elevation files of ground whose height is known everywhere."""

import numpy as np
import rasterio
from pyproj import Transformer

from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.model.geo.geodesy import MapFrame

FRAME = MapFrame(46.5, 8.5)
BASE = "base: {latitude: 46.5, longitude: 8.5}"
CELLS = "rows: 3, columns: 3, cell_spacing_m: 100"


def slope(east_m, north_m):
    return 800 + 0.2 * east_m - 0.1 * north_m


def bowl(east_m, north_m):
    """Level around the pads, and then up by 45 m on every side."""
    return 800 + np.clip(0.75 * (np.hypot(east_m, north_m) - 40), 0, 45)


def write_model(
    path, ground=slope, crs="EPSG:32632", post=20, columns=(-30, 30), band=(), **profile
):
    """`columns` count from the base, and `band` holds attributes such as `units`."""
    to_file = Transformer.from_crs(4326, crs, always_xy=True)
    x, y = to_file.transform(FRAME.longitude, FRAME.latitude)[:2]
    corner = rasterio.Affine(post, 0, x + columns[0] * post, 0, -post, y + 30 * post)
    rows, across = np.indices((60, columns[1] - columns[0])) + 0.5
    longitudes, latitudes = to_file.transform(
        corner.c + post * across, corner.f - post * rows, direction="INVERSE"
    )
    heights = ground(*FRAME.project(latitudes, longitudes).T).reshape(rows.shape)
    profile = {"driver": "GTiff", "dtype": "float32", "crs": crs, "transform": corner} | profile
    with rasterio.open(path, "w", width=rows.shape[1], height=60, count=1, **profile) as file:
        for name, value in dict(band).items():
            setattr(file, name, (value,))
        file.write(heights.astype(profile["dtype"]), 1)
    return path


def load_site(folder, terrain="model.tif", site=BASE, more="", cells=CELLS):
    text = f"site: {{terrain: {terrain}, {cells}, {site}}}\nfleet: {{uavs: 3, height_m: 40}}\n"
    return load_text(text + more, folder / "mission.yaml")
