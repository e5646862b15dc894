"""The files of a hand-over."""

import shapely

from uav_deploy_ros.analysis.handover.page import handover_page
from uav_deploy_ros.analysis.handover.shift import Shift
from uav_deploy_ros.analysis.report.files import csv_text
from uav_deploy_ros.mission.export.drawing import Shape, hexagons_m
from uav_deploy_ros.mission.export.geojson import write_geojson

PAGE_FILE = "handover.html"
_PLACE_COLUMNS = ("name", "people", "served", "latitude", "longitude", "cell", "origin")


def handover_files(shift: Shift) -> dict[str, str]:
    site, rows = shift.scenario.site, []
    for place in shift.places:
        latitude, longitude, _ = site.frame.to_global((place.east_m, place.north_m, 0.0))
        where = {"latitude": round(latitude, 6), "longitude": round(longitude, 6)}
        rows.append(vars(place) | where | {"cell": place.cell if place.cell >= 0 else None})
    hexagons = shapely.polygons(hexagons_m(site))
    searched = (
        Shape(
            "searched", f"Cell {cell}", hexagons[cell], {"cell": cell, "listened_s": round(for_s)}
        )
        for cell, for_s in sorted(shift.searched.items())
    )
    return {
        PAGE_FILE: handover_page(shift),
        "places.csv": csv_text(_PLACE_COLUMNS, rows),
        "searched.geojson": write_geojson(searched, shift.scenario),
    }
