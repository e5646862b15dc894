"""Time and memory to open a site in an elevation model of 1 GB, against the same site flat."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.suites._process import measure

_LOAD = "import sys, uav_deploy_ros.kinds.loading as m; m.load_scenario(sys.argv[1])"
_SITE = "site: {{base: {{latitude: 46.0535, longitude: 9.0}}, {}}}"
_BASE_UTM_M = 500_000, 5_100_000
_BAND = 256


def run(bench: Bench) -> Iterator[Results]:
    side = 1024 if bench.quick else 16_384
    rows: list[dict[str, str | float]] = []
    with tempfile.TemporaryDirectory() as folder:
        model, mission = Path(folder, "model.tif"), Path(folder, "mission.yaml")
        mission.write_text(_SITE.format(""), encoding="utf-8")
        flat_s, peak_mb = measure("-c", _LOAD, mission)
        rows.append({"model": "none", "file_mb": 0.0, "ratio": 1.0, "peak_mb": peak_mb})
        mission.write_text(_SITE.format("terrain: model.tif, terrain_unit: m"), encoding="utf-8")
        # In the finer one the site takes up most of the file.
        for width_m, layout in ((16_384, "strips"), (1638.4, "tiles")):
            _write(model, side, width_m / side, layout == "tiles")
            cpu_s, peak_mb = measure("-c", _LOAD, mission)
            name, file_mb = f"{width_m / side:g} m posts in {layout}", model.stat().st_size / 1e6
            rows.append(
                {"model": name, "file_mb": file_mb, "ratio": cpu_s / flat_s, "peak_mb": peak_mb}
            )
    title = "Loading 7 by 7 cells in a new process. The ratio is of processor time"
    yield Results("terrain-file", title, rows)


def _write(path: Path, side: int, post_m: float, tiled: bool) -> None:
    """Rolling hills around the base, a band at a time."""
    import rasterio

    half_m = side * post_m / 2
    corner = rasterio.Affine(
        post_m, 0, _BASE_UTM_M[0] - half_m, 0, -post_m, _BASE_UTM_M[1] + half_m
    )
    wave_m = (20 * np.sin(np.arange(side) * post_m / 200)).astype("float32")
    with (
        rasterio.Env(GDAL_CACHEMAX=2**24),  # A child's peak starts from its parent's size.
        rasterio.open(
            path, "w", "GTiff", side, side, 1, "EPSG:32632", corner, "float32", tiled=tiled
        ) as file,
    ):
        for top in range(0, side, _BAND):
            heights_m = 600 + wave_m[top : top + _BAND, None] + wave_m
            file.write(heights_m, 1, window=((top, top + _BAND), (0, side)))
