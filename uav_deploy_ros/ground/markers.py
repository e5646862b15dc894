"""A view as a `visualization_msgs/MarkerArray`, for RViz and Foxglove.

Every array is whole, with the same few markers, so the last one is all that a viewer needs.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from uav_deploy_ros.ground.view import THIN_MARGIN_DB, SwarmView
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats, Vector
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.cdr import header, message
from uav_deploy_ros.wire.messages import pose

SHOWN = (topics.STATE, topics.LINKS, topics.CELLS, topics.BELIEF, topics.AIRCRAFT)
"""The topics that the markers are drawn from."""

Colour = tuple[float, float, float, float]
_LINE_LIST, _CUBE_LIST, _SPHERE_LIST, _TEXT = 5, 6, 7, 9
_ADD, _DELETE = 0, 2
_ORIGIN: Vector = (0.0, 0.0, 0.0)
_WHITE: Colour = (1.0, 1.0, 1.0, 1.0)
_GREY: Colour = (0.55, 0.55, 0.55, 1.0)
_BLUE: Colour = (0.34, 0.71, 0.91, 1.0)
_AMBER: Colour = (0.94, 0.75, 0.15, 1.0)
_RED: Colour = (0.9, 0.25, 0.1, 1.0)
_NO_BYTES = np.zeros(0, np.uint8)

_Dots = Sequence[tuple[Vector, Colour]]


def marker_array(view: SwarmView) -> Any:
    scenario = view.scenario
    assert scenario is not None
    size_m = scenario.site.spacing_m / 12
    line = (size_m / 5, 0.0, 0.0)
    placed = {u: s for u, s in view.states.items() if math.isfinite(sum(s.position_m))}
    uavs = [(s.position_m, _WHITE if s.is_fresh(view.now_s) else _RED) for s in placed.values()]
    targets = [
        (end, _GREY)
        for state in placed.values()
        if math.isfinite(sum(state.goal_m))
        for end in (state.position_m, state.goal_m)
    ]
    aircraft = [
        (each.position_m, _RED if math.isfinite(each.close_in_s) else _AMBER)
        for each in view.aircraft
        if math.isfinite(sum(each.position_m))
    ]
    tile_m = 0.8 * scenario.site.spacing_m
    lists: dict[str, tuple[int, Vector, _Dots]] = {
        "cells": (_CUBE_LIST, (tile_m, tile_m, 0.1), _cells(view, scenario)),
        "area": (_LINE_LIST, line, _outline(scenario, [scenario.site.area], _WHITE)),
        "no_fly": (_LINE_LIST, line, _outline(scenario, scenario.site.no_fly, _RED)),
        "base": (_CUBE_LIST, (size_m, size_m, size_m), [(scenario.world.antenna_m, _AMBER)]),
        "links": (_LINE_LIST, line, _links(view, scenario)),
        "targets": (_LINE_LIST, line, targets),
        "uavs": (_SPHERE_LIST, (size_m, size_m, size_m), uavs),
        "aircraft": (_SPHERE_LIST, (3 * size_m, 3 * size_m, 3 * size_m), aircraft),
    }
    markers = [_marker(view.now_s, name, *rest) for name, rest in lists.items()]
    for uav, state in placed.items():
        label = _marker(view.now_s, "labels", _TEXT, (0.0, 0.0, 2 * size_m), [])
        x, y, z = state.position_m
        label.id, label.action, label.text = uav, _ADD, str(uav)
        label.pose = pose((x, y, z + 2 * size_m))
        markers.append(label)
    return message("visualization_msgs/MarkerArray", markers)


def _cells(view: SwarmView, scenario: Scenario) -> _Dots:
    """Blue by waiting clients where they are heard, and grey by expected ones elsewhere."""
    if not view.on_grid:
        return []
    waiting, expected = view.waiting, view.expected
    full = 2 * scenario.mission.planner.capacity
    dots = []
    for cell, (x, y, z) in enumerate(_on_ground(scenario, scenario.site.centres_m)):
        light = 0.3 + 0.7 * min(1.0, waiting.get(cell, expected.get(cell, 0)) / full)
        red, green, blue, _ = _BLUE if cell in waiting else _GREY
        dots.append(((x, y, z - 0.5), (red * light, green * light, blue * light, 1.0)))
    return dots


def _links(view: SwarmView, scenario: Scenario) -> _Dots:
    links = view.links
    places = {0: scenario.world.antenna_m} | {uav: link.position_m for uav, link in links.items()}
    dots = []
    for link in links.values():
        if link.parent in places and math.isfinite(sum(link.position_m + places[link.parent])):
            margin_db = link.margin_db
            colour = _RED if margin_db < 0 else _AMBER if margin_db < THIN_MARGIN_DB else _BLUE
            dots += [(link.position_m, colour), (places[link.parent], colour)]
    return dots


def _outline(scenario: Scenario, areas: Iterable[BaseGeometry], colour: Colour) -> _Dots:
    longest_m = scenario.site.spacing_m / 2 if scenario.relief else math.inf
    return [
        (end, colour)
        for area in areas
        for ring in shapely.get_rings(shapely.get_parts(area.simplify(1.0).segmentize(longest_m)))
        for edge in pairwise(_on_ground(scenario, shapely.get_coordinates(ring)))
        for end in edge
    ]


def _on_ground(scenario: Scenario, places_m: Floats) -> list[Vector]:
    ups_m = scenario.world.ground_m(places_m).tolist()
    return [(x, y, z) for (x, y), z in zip(places_m.tolist(), ups_m, strict=True)]


def _marker(time_s: float, name: str, kind: int, scale: Vector, dots: _Dots) -> Any:
    return message(
        "visualization_msgs/Marker",
        header=header(time_s),
        ns=name,
        id=0,
        type=kind,
        action=_ADD if dots else _DELETE,  # RViz reports an empty list as an error.
        pose=pose(_ORIGIN),
        scale=message("geometry_msgs/Vector3", *scale),
        color=message("std_msgs/ColorRGBA", *_WHITE),
        lifetime=message("builtin_interfaces/Duration", 0, 0),
        frame_locked=False,
        points=[message("geometry_msgs/Point", *point) for point, _ in dots],
        colors=[message("std_msgs/ColorRGBA", *colour) for _, colour in dots],
        texture_resource="",
        texture=message("sensor_msgs/CompressedImage", header(0.0, ""), "", _NO_BYTES),
        uv_coordinates=[],
        text="",
        mesh_resource="",
        mesh_file=message("visualization_msgs/MeshFile", "", _NO_BYTES),
        mesh_use_embedded_materials=False,
    )
