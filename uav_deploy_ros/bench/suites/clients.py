"""Time and memory of loading and flying a mission, from 10,000 to 100,000 clients.

It is loaded from each kind of file. The last kind is as many no-fly zones over a whole country.
"""

import gc
import json
import tempfile
import time
import tracemalloc
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import openpyxl
import shapely

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bench.flown import flown
from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.model.geo.geodesy import MapFrame

Rows = list[tuple[float, float, int]]
"""Latitude, longitude and count."""

_SITE = "site: {base: {latitude: -37.8, longitude: 145.0}, rows: 21, columns: 21"


def run(bench: Bench) -> Iterator[Results]:
    sizes = (200, 2_000) if bench.quick else (10_000, 100_000)
    cases = [(name, size) for name in _WRITERS for size in sizes]
    figures = dict(zip(cases, bench.map(_load, cases, alone=True), strict=True))
    rows = [
        {
            "file": name,
            "rows": size,
            "cpu_s": cpu_s,
            "peak_mb": peak_mb,
            "rows_ratio": size / sizes[0],
            "cpu_ratio": cpu_s / figures[name, sizes[0]][0],
            "memory_ratio": peak_mb / figures[name, sizes[0]][1],
        }
        for (name, size), (cpu_s, peak_mb) in figures.items()
    ]
    title = "From the file to clients by cell. Memory is the peak of Python's and numpy's heap"
    yield Results("clients", title, rows)
    # Capacity grows with the crowd, so that both jobs take about as many rounds.
    missions = [
        (f"{{clients: {{count: {size}, known: true}}, planner: {{capacity: {size // 40}}}}}",)
        for size in sizes
    ]
    flights = bench.map(flown, missions, alone=True)
    rows = [
        {key: flight[key] for key in ("clients_served", "outcome", "duration_s", "cpu_s", "pss_mb")}
        | {"cpu_ratio": flight["cpu_s"] / flights[0]["cpu_s"]}
        | {"memory_ratio": flight["pss_mb"] / max(flights[0]["pss_mb"], 1)}
        for flight in flights
    ]
    yield Results("clients-flown", "Whole embedded flights of 7 UAVs, all processes together", rows)


def _load(name: str, size: int) -> tuple[float, float]:
    generator = np.random.default_rng(size)
    degrees = MapFrame(-37.8, 145.0).unproject(generator.uniform(-850, 850, (size, 2))).round(6)
    rows = [(north, east, 1 + row % 3) for row, (north, east) in enumerate(degrees.tolist())]
    with tempfile.TemporaryDirectory() as folder:
        mission = Path(folder) / "mission.yaml"
        zoned = name == "zones.kmz"
        keys = f", no_fly: {name}}}" if zoned else f"}}\nclients: {{file: {name}}}"
        mission.write_text(_SITE + keys)
        _WRITERS[name](mission.with_name(name), rows[:10])
        load_scenario(mission)  # So that imports count for no size.
        _WRITERS[name](mission.with_name(name), rows)
        gc.collect()
        start_s = time.process_time()
        scenario = load_scenario(mission)
        cpu_s = time.process_time() - start_s
        # Tracing slows the code down, so it gets a run of its own.
        tracemalloc.start()
        load_scenario(mission)
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    found = len(scenario.site.no_fly) if zoned else scenario.mission.clients.count
    if found != (1 if zoned else sum(count for _, _, count in rows)):
        raise RunError(f"{name} with {size} rows was read as {found} clients or zones")
    return cpu_s, peak_mb


def _csv(path: Path, rows: Rows) -> None:
    path.write_text("latitude,longitude,count\n" + "".join(f"{a},{b},{n}\n" for a, b, n in rows))


def _minutes(path: Path, rows: Rows) -> None:
    def angle(degrees: float) -> str:
        return f"{int(degrees)}°{degrees % 1 * 60:.4f}'".replace(".", ",")

    lines = (f"{angle(-south)}S;{angle(east)}E;{count}\n" for south, east, count in rows)
    path.write_text("Lat;Lon;People\n" + "".join(lines), encoding="cp1252")


def _xlsx(path: Path, rows: Rows) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [("latitude", "longitude", "count"), *rows]:
        sheet.append(row)
    book.save(path)


def _geojson(path: Path, rows: Rows) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"count": count},
            "geometry": {"type": "Point", "coordinates": [longitude, latitude]},
        }
        for latitude, longitude, count in rows
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def _kml(path: Path, rows: Rows) -> None:
    placemarks = (
        f"<Placemark><description>count: {count}</description>"
        f"<Point><coordinates>{longitude},{latitude}</coordinates></Point></Placemark>\n"
        for latitude, longitude, count in rows
    )
    path.write_text(f"<kml><Document>{''.join(placemarks)}</Document></kml>")


def _mgrs(path: Path, rows: Rows) -> None:
    from mgrs import MGRS

    grid = MGRS()
    path.write_text("MGRS,People\n" + "".join(f"{grid.toMGRS(a, b)},{n}\n" for a, b, n in rows))


def _geopackage(path: Path, rows: Rows) -> None:
    from pyogrio.raw import write

    table = np.array(rows)
    points, counts = shapely.to_wkb(shapely.points(table[:, 1::-1])), table[:, 2].astype(int)
    path.unlink(missing_ok=True)
    write(str(path), points, [counts], ["people"], geometry_type="Point", crs="EPSG:4326")


def _zones(path: Path, rows: Rows) -> None:
    """One at the site, and the others from 20 to 600 km north and east of it."""
    far = [(200 * (north + 37.81) - 37.6, 200 * (east - 144.99) + 145.2) for north, east, _ in rows]
    placemarks = (
        f"<Placemark><name>Zone</name><LinearRing><coordinates>{x:.4f},{y:.4f} {x + 0.002:.4f},"
        f"{y:.4f} {x:.4f},{y + 0.002:.4f}</coordinates></LinearRing></Placemark>\n"
        for y, x in [(-37.797, 145.003), *far[1:]]
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", f"<kml><Document>{''.join(placemarks)}</Document></kml>")


_WRITERS: dict[str, Callable[[Path, Rows], None]] = {
    "plain.csv": _csv,
    "minutes.csv": _minutes,
    "book.xlsx": _xlsx,
    "points.geojson": _geojson,
    "points.kml": _kml,
    "mgrs.csv": _mgrs,
    "points.gpkg": _geopackage,
    "zones.kmz": _zones,
}
