"""A plan as a picture and as GeoJSON."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist
from shapely import get_coordinates, get_parts, get_rings
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.kinds.planned.file import Plan, metres
from uav_deploy_ros.model.arrays import Floats, Ints
from uav_deploy_ros.model.geo.geodesy import MapFrame

UAV_COLOUR, LINK_COLOUR, FAINT_COLOUR = "#0072b2", "#009e73", "#999999"
_USER, _MISSED = "#555555", "#d55e00"
_MOST_LABELS = 40
Figurine = tuple[str, Floats, dict[str, Any]]
"""A GeoJSON geometry's type, its points and its properties."""


class Sketch(Protocol):
    """What only one kind of plan has to show."""

    @property
    def plan(self) -> Plan: ...

    @property
    def station_name(self) -> str: ...

    @property
    def reach_m(self) -> float:
        """How far from its station a user is served."""

    def draw(self, axes: Axes) -> None: ...

    def figurines(self) -> Iterator[Figurine]: ...


def plan_figure(sketch: Sketch, room: BaseGeometry | None = None) -> Figure:
    """The plan on a figure of its own, with the outline of where UAVs may be."""
    figure = Figure(figsize=(7, 7.4), layout="constrained")
    axes = figure.subplots()
    for ring in get_rings(get_parts(room)) if room is not None else ():
        axes.plot(*get_coordinates(ring).T, color=FAINT_COLOUR, linewidth=1)
    draw_plan(axes, sketch)
    figure.legend(loc="outside lower center", ncols=6, frameon=False, fontsize=9)
    return figure


def draw_plan(axes: Axes, sketch: Sketch) -> None:
    """Users, who serves them, and the links or the route."""
    plan = sketch.plan
    users_m, stations_m, owners = np.array(plan.users_m), plan.stations_m, _owners(sketch)
    served = owners >= 0
    spokes_m = np.stack([users_m[served], stations_m[owners[served]]], axis=1)
    axes.add_collection(
        LineCollection(list(spokes_m), colors=UAV_COLOUR, linewidths=0.4, alpha=0.3)
    )
    mark(axes, users_m[served], s=7, color=_USER, label="user")
    if not served.all():
        mark(axes, users_m[~served], s=18, marker="x", color=_MISSED, label="not covered")
    sketch.draw(axes)
    mark(axes, stations_m, s=55, marker="^", color=UAV_COLOUR, zorder=4, label=sketch.station_name)
    for number, place_m in enumerate(stations_m if len(stations_m) <= _MOST_LABELS else (), 1):
        axes.annotate(str(number), place_m, xytext=(5, 4), textcoords="offset points", fontsize=9)
    if plan.base:
        mark(axes, metres([plan.base]), s=60, marker="s", color="k", zorder=5, label="base")
    axes.set(xlabel="east (m)", ylabel="north (m)")
    axes.set_aspect("equal", adjustable="datalim")


def mark(axes: Axes, points_m: Floats, **style: Any) -> None:
    axes.scatter(points_m[:, 0], points_m[:, 1], **style)


def plan_geojson(sketch: Sketch, frame: MapFrame) -> dict[str, Any]:
    """Features with a `role` each. `frame` is where the plan's metres are zero."""

    def feature(kind: str, points_m: Floats, **properties: Any) -> dict[str, Any]:
        places = frame.unproject(points_m)[:, ::-1]
        # A shape across the date line runs on past 180 degrees, and not back round the world.
        places[:, 0] = np.unwrap(places[:, 0], period=360)
        line = places.round(7).tolist()
        coordinates = {"Point": line[0], "LineString": line, "Polygon": [line]}[kind]
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    plan = sketch.plan
    features = [feature("Point", metres([plan.base]), role="base")] if plan.base else []
    features += [feature(kind, at_m, **facts) for kind, at_m, facts in sketch.figurines()]
    for place_m, owner in zip(np.array(plan.users_m), _owners(sketch).tolist(), strict=True):
        features.append(feature("Point", place_m, role="user", served_by=owner + 1 or None))
    return {"type": "FeatureCollection", "format_version": 1, "features": features}


def _owners(sketch: Sketch) -> Ints:
    """Each user's nearest station; -1 if that does not cover it."""
    gaps_m = cdist(sketch.plan.users_m, sketch.plan.stations_m)
    return np.where(gaps_m.min(axis=1) <= sketch.reach_m, gaps_m.argmin(axis=1), -1)
