"""A judge of flights over hills that reads the elevation file and the bag, and nothing of ours."""

import networkx as nx
import numpy as np
import pyproj
import rasterio
import shapely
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

    def hamlets(self, seed):
        """A base, and three to five places up to 2.6 km from it, all well inside the model."""
        rng, (west, south, east, north) = np.random.default_rng(seed), self.bounds
        latitude, longitude = self.somewhere(seed)
        to_degrees, to_model = (
            pyproj.Transformer.from_crs(_local(latitude, longitude), crs, always_xy=True).transform
            for crs in (4326, self._crs)
        )
        places_m, count = [], rng.integers(3, 6)
        while len(places_m) < count:
            bearing, range_m = rng.uniform(0, 2 * np.pi), rng.uniform(400, 2600)
            place_m = range_m * np.array([np.sin(bearing), np.cos(bearing)])
            x, y = to_model(*(place_m + [(-250, -250), (250, 250)]).T)
            inside = west < x[0] and x[1] < east and south < y[0] and y[1] < north
            if inside and all(np.hypot(*(place_m - other_m)) > 300 for other_m in places_m):
                places_m.append(place_m)
        places = [(*to_degrees(*at_m)[::-1], rng.integers(3, 15)) for at_m in places_m]
        return (float(latitude), float(longitude)), places

    def around(self, latitude, longitude):
        """A function from metres east and north of there to the ground above sea level."""
        to_model = pyproj.Transformer.from_crs(
            _local(latitude, longitude), self._crs, always_xy=True
        )

        def ground_m(points_m):
            x, y = to_model.transform(points_m[..., 0], points_m[..., 1])
            post = self._to_post
            columns, rows = post.a * x + post.b * y + post.c, post.d * x + post.e * y + post.f
            return map_coordinates(
                self._heights.astype(float), [rows - 0.5, columns - 0.5], order=1
            )

        return ground_m


def _local(latitude, longitude):
    return f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84"


def in_metres(base, places):
    to_local = pyproj.Transformer.from_crs(4326, _local(*base), always_xy=True)
    latitudes, longitudes = np.transpose(places)[:2]
    return np.column_stack(to_local.transform(longitudes, latitudes))


def shortest_chains(ground_m, outline_m, hamlets_m, antenna_m, range_m):
    """The UAVs that each hamlet takes, by a breadth-first search over places 70 m apart.

    Relays are 110 m up, the last UAV is 40 m over the hamlet, and a line of sight clears the
    ground by 4 m in its middle.
    """
    area = shapely.Polygon(outline_m).buffer(-12)
    west, south, east, north = area.bounds
    axes = np.arange(west - 20, east + 30, 10), np.arange(south - 20, north + 30, 10)
    posts_m = ground_m(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))
    places_m = np.stack(np.meshgrid(axes[0][::7], axes[1][::7]), axis=-1).reshape(-1, 2)
    places_m = places_m[shapely.contains_xy(area, *places_m.T)]
    points_m = np.vstack([places_m, hamlets_m])
    is_relay = np.arange(len(points_m)) < len(places_m)
    points_m = np.column_stack([points_m, ground_m(points_m) + np.where(is_relay, 110, 40)])
    shares = np.linspace(0, 1, 82)[1:-1, None]
    counts, frontier_m = np.full(len(points_m), np.inf), [np.array(antenna_m)]
    for count in range(1, 10):
        for from_m in frontier_m:
            near = np.linalg.norm(points_m - from_m, axis=1) <= range_m
            near = np.flatnonzero(near & np.isinf(counts))
            rays_m = from_m + shares[..., None] * (points_m[near] - from_m)
            at = (rays_m[..., 0] - axes[0][0]) / 10, (rays_m[..., 1] - axes[1][0]) / 10
            free_m = rays_m[..., 2] - map_coordinates(posts_m, at, order=1, mode="nearest")
            counts[near[(free_m >= 8 * np.sqrt(shares * (1 - shares))).all(axis=0)]] = count
        frontier_m = points_m[counts == count]
    return counts[~is_relay]


def closest_m(points_m, ground_m):
    """Of any two UAVs of which one is in the air."""
    aloft = points_m[..., 2] - ground_m(points_m) > 1
    first, second = np.triu_indices(points_m.shape[1], 1)
    gaps_m = np.linalg.norm(points_m[:, first] - points_m[:, second], axis=-1)
    return gaps_m[aloft[:, first] | aloft[:, second]].min()


def tracks_m(bag, uavs, topic="odom"):
    """Shape (instants, UAVs, 3), twice a second."""
    rows = {f"/uav{uav}/{topic}": [] for uav in uavs}
    with AnyReader([bag]) as reader:
        for connection, _, data in reader.messages(
            [c for c in reader.connections if c.topic in rows]
        ):
            odom = reader.deserialize(data, connection.msgtype)
            at, stamp = odom.pose.pose.position, odom.header.stamp
            rows[connection.topic].append((stamp.sec + stamp.nanosec / 1e9, at.x, at.y, at.z))
    tracks = [np.array(each).T for each in rows.values()]
    times_s = np.arange(max(t[0, 0] for t in tracks), max(t[0, -1] for t in tracks), 0.5)
    return np.array([[np.interp(times_s, t[0], axis) for axis in t[1:]] for t in tracks]).transpose(
        2, 0, 1
    )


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
