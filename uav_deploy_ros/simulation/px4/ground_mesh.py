"""A site's ground as a mesh for Gazebo, whose heightmaps come out misplaced and too small."""

import io

import numpy as np

from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.geo.relief import Relief

_TERRACE_M = 3.0
"""Each pad is level this far out, as a crew would choose it. The x500 slides off a slope."""


def mesh_text(scenario: Scenario, relief: Relief) -> str:
    """A Wavefront OBJ in `map`. Without its normals, the server crashes."""
    posts_m, pads_m = relief.posts_m(), scenario.pads_m
    east_m = _with_terraces(posts_m[0, :, 0], pads_m[:, 0])
    north_m = _with_terraces(posts_m[:, 0, 1], pads_m[:, 1])
    places_m = np.stack(np.meshgrid(east_m, north_m), axis=-1)
    up_m = scenario.world.ground_m(places_m)
    for pad_m in pads_m:
        level = np.abs(places_m - pad_m).max(axis=-1) < _TERRACE_M + 0.1
        up_m[level] = scenario.world.ground_m(pad_m)
    rise_north, rise_east = np.gradient(up_m, north_m, east_m)
    normals = np.dstack([-rise_east, -rise_north, np.ones_like(up_m)])
    normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
    numbers = 1 + np.arange(up_m.size).reshape(up_m.shape)
    squares = np.dstack([numbers[:-1, :-1], numbers[:-1, 1:], numbers[1:, 1:], numbers[1:, :-1]])
    triangles = squares[..., [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    text = io.StringIO()
    text.write("o ground\n")
    np.savetxt(text, np.dstack([places_m, up_m]).reshape(-1, 3), "v %.2f %.2f %.2f")
    np.savetxt(text, normals.reshape(-1, 3), "vn %.3f %.3f %.3f")
    np.savetxt(text, triangles.repeat(2, axis=1), "f %d//%d %d//%d %d//%d")
    return text.getvalue()


def _with_terraces(lines_m: Floats, pads_m: Floats) -> Floats:
    edges_m = np.concatenate([pads_m - _TERRACE_M, pads_m + _TERRACE_M])
    return np.unique(np.concatenate([lines_m, edges_m]).round(1))
