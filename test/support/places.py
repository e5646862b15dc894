"""Small files of invented places, described in metres from a base."""

import io
import json
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import shapely
import yaml
from pyproj import Transformer

from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.model.geo.geodesy import MapFrame

FRAME = MapFrame(47.397742, 8.545594)
BASE = {"latitude": FRAME.latitude, "longitude": FRAME.longitude}
L_SHAPE = [(-170, 0), (430, 0), (430, 230), (90, 230), (90, 470), (-170, 470)]


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def lon_lat(points_m, frame=FRAME):
    return frame.unproject(points_m)[:, ::-1].tolist()


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def polygon(*rings_m, frame=FRAME, **properties):
    return feature("Polygon", [lon_lat([*r, r[0]], frame) for r in rings_m], **properties)


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def placemark(name, ring_m, tag="Polygon"):
    text = " ".join(f"{lon},{lat},0" for lon, lat in lon_lat(ring_m))
    inner = f"<coordinates>{text}</coordinates>"
    if tag == "Polygon":
        inner = f"<outerBoundaryIs><LinearRing>{inner}</LinearRing></outerBoundaryIs>"
    return f"<Placemark><name>{name}</name><{tag}>{inner}</{tag}></Placemark>\n"


def kml(*parts):
    body = "".join(parts)
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n{body}</Document></kml>'


def save(folder, name, content):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def clients_csv(folder, points_m, frame=FRAME):
    rows = "".join(f"{lat},{lon}\n" for lon, lat in lon_lat(points_m, frame))
    return save(folder, "clients.csv", f"latitude,longitude\n{rows}").name


def load(folder, text="", **sections):
    return load_scenario(save(folder, "mission.yaml", text or yaml.safe_dump(sections)))


def load_area(folder, *features, site=None, **sections):
    save(folder, "area.geojson", collection(*features))
    site = {"base": BASE, "area": "area.geojson", **(site or {})}
    return load(folder, site=site, **{"fleet": {"uavs": 3}, **sections})


def folder(name, *parts, tag="Folder"):
    return f"<{tag}><name>{name}</name>{''.join(parts)}</{tag}>"


def described(mark, text):
    return mark.replace("</name>", f"</name><description>{text}</description>", 1)


def packed(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def gis_files(name, layers, epsg=4326):
    """A shapefile or GeoPackage by GDAL, from each layer's geometries in metres and columns."""
    from pyogrio.raw import write

    to_system = Transformer.from_crs(4326, epsg, always_xy=True).transform
    with tempfile.TemporaryDirectory() as scratch:
        for layer, (shapes_m, columns) in layers.items():
            shapes = shapely.transform(
                shapes_m, lambda m: np.column_stack(to_system(*np.transpose(lon_lat(m)).tolist()))
            )
            values = [
                np.array(v, object if isinstance(v[0], str) else None) for v in columns.values()
            ]
            write(
                f"{scratch}/{name}",
                shapely.to_wkb(shapes),
                values,
                list(columns),
                layer=layer,
                geometry_type=shapes[0].geom_type,
                crs=f"EPSG:{epsg}",
            )
        return {path.name: path.read_bytes() for path in Path(scratch).iterdir()}
