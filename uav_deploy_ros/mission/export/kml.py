"""KML for Google Earth, with a folder and a style for each kind of shape."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import shapely
from shapely.geometry.base import BaseGeometry
from shapely.ops import orient

from uav_deploy_ros.mission.export.drawing import Shape, in_degrees, known_altitude_m, way_m
from uav_deploy_ros.mission.scenario import Scenario

FORMAT_VERSION = 1
_STYLES = {
    # Line and fill, each as alpha, blue, green and red.
    "area": ("ffffffff", "00000000"),
    "no-fly": ("ff2828c6", "662828c6"),
    "cell": ("aaf3d5a0", "22f3d5a0"),
    "route": ("ff00c8ff", "00000000"),
}


def write_kml(shapes: Iterable[Shape], scenario: Scenario) -> str:
    """One placemark for each shape. Routes and stations are drawn at the height flown."""
    site, base_m = scenario.site, known_altitude_m(scenario)
    mode = "relativeToGround" if base_m is None else "absolute"
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add_data(document, {"format_version": FORMAT_VERSION})
    for kind, (line, fill) in _STYLES.items():
        style = Element("Style", id=kind)
        SubElement(SubElement(style, "LineStyle"), "color").text = line
        SubElement(SubElement(style, "PolyStyle"), "color").text = fill
        document.insert(0, style)
    folders: dict[str, Element] = {}
    for shape in shapes:
        if shape.kind not in folders:
            folders[shape.kind] = SubElement(document, "Folder")
            SubElement(folders[shape.kind], "name").text = shape.kind
        placemark = SubElement(folders[shape.kind], "Placemark")
        SubElement(placemark, "name").text = shape.name
        if shape.kind == "station":
            SubElement(placemark, "visibility").text = "0"  # Hundreds of pins would hide the map.
        if shape.kind in _STYLES:
            SubElement(placemark, "styleUrl").text = f"#{shape.kind}"
        _add_data(placemark, {"kind": shape.kind, **shape.properties})
        geometry, altitudes_m = shape.geometry, None
        if "height_m" in shape.properties:
            points_m = way_m(scenario, shapely.get_coordinates(geometry))
            geometry = type(geometry)(points_m[:, :2])
            altitudes_m = (points_m[:, 2] + (base_m or 0)).tolist()
        _add_geometry(placemark, orient(in_degrees(geometry, site)), altitudes_m, mode)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'


def _add_data(parent: Element, values: dict[str, object]) -> None:
    data = SubElement(parent, "ExtendedData")
    for name, value in values.items():
        SubElement(SubElement(data, "Data", name=name), "value").text = str(value).lower()


def _add_geometry(
    parent: Element, geometry: BaseGeometry, altitudes_m: list[float] | None, mode: str
) -> None:
    element = SubElement(parent, geometry.geom_type)
    if isinstance(geometry, shapely.Polygon):
        _add_geometry(SubElement(element, "outerBoundaryIs"), geometry.exterior, None, mode)
        for hole in geometry.interiors:
            _add_geometry(SubElement(element, "innerBoundaryIs"), hole, None, mode)
        return
    corners = [f"{longitude:.7f},{latitude:.7f}" for longitude, latitude in geometry.coords]
    if altitudes_m is not None:
        SubElement(element, "altitudeMode").text = mode
        corners = [f"{at},{up_m:.1f}" for at, up_m in zip(corners, altitudes_m, strict=True)]
    SubElement(element, "coordinates").text = " ".join(corners)
