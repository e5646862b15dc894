"""A judge of flights over hills that reads the elevation file and the bag, and nothing of ours."""

import networkx as nx
import numpy as np
import pyproj
import rasterio
from rosbags.highlevel import AnyReader
from scipy.ndimage import map_coordinates


class Ground:
    def __init__(self, path):
        with rasterio.open(path) as model:
            self._heights, self._to_post, self.bounds = (
                model.read(1),
                ~model.transform,
                model.bounds,
            )
            self._crs = pyproj.CRS(model.crs.to_wkt())

    def somewhere(self, seed):
        """A latitude and longitude in the model's middle half."""
        west, south, east, north = self.bounds
        across, along = np.random.default_rng(seed).uniform(0.25, 0.75, 2)
        place = west + across * (east - west), south + along * (north - south)
        return pyproj.Transformer.from_crs(self._crs, 4326, always_xy=True).transform(*place)[::-1]

    def around(self, latitude, longitude):
        """A function from metres east and north of there to the ground above sea level."""
        local = f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84"
        to_model = pyproj.Transformer.from_crs(local, self._crs, always_xy=True)

        def ground_m(points_m):
            x, y = to_model.transform(points_m[..., 0], points_m[..., 1])
            post = self._to_post
            columns, rows = post.a * x + post.b * y + post.c, post.d * x + post.e * y + post.f
            return map_coordinates(
                self._heights.astype(float), [rows - 0.5, columns - 0.5], order=1
            )

        return ground_m


def tracks_m(bag, uavs):
    """Shape (instants, UAVs, 3), from a bag in which all UAVs are recorded at each instant."""
    rows = {f"/uav{uav}/odom": [] for uav in uavs}
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages(
            [c for c in reader.connections if c.topic in rows]
        ):
            at = reader.deserialize(data, connection.msgtype).pose.pose.position
            rows[connection.topic].append((at.x, at.y, at.z))
    return np.stack(list(rows.values()), axis=1)


def linked_share(points_m, ground_m, antenna_m, range_m):
    """Of the instants with a UAV in the air, those at which all such have a route in sight."""
    aloft = points_m[..., 2] - ground_m(points_m) > 1
    nodes_m = np.concatenate([np.tile(antenna_m, (len(points_m), 1, 1)), points_m], axis=1)
    first, second = np.triu_indices(nodes_m.shape[1], 1)
    rays_m = np.linspace(nodes_m[:, first], nodes_m[:, second], 42)[1:-1]
    seen = (rays_m[..., 2] > ground_m(rays_m)).all(axis=0)
    seen &= np.linalg.norm(nodes_m[:, first] - nodes_m[:, second], axis=-1) <= range_m
    linked = []
    for up, holds in zip(aloft[aloft.any(axis=1)], seen[aloft.any(axis=1)], strict=True):
        graph = nx.empty_graph(nodes_m.shape[1])
        graph.add_edges_from(zip(first[holds], second[holds], strict=True))
        linked.append(nx.is_connected(graph.subgraph([0, *np.flatnonzero(up) + 1])))
    return np.mean(linked)
