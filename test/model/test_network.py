from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

from uav_deploy_ros.model.links.network import distances, relay_tree, spanning_tree
from uav_deploy_ros.model.world import FlatWorld


def test_each_route_has_the_strongest_weakest_hop_for_a_stack_of_swarms():
    swarms_m = np.random.default_rng(3).uniform(-300, 300, (5, 9, 3))
    found = relay_tree(FlatWorld(250), swarms_m)
    for swarm, positions_m in enumerate(swarms_m):
        gaps_m = distances(np.vstack([(0, 0, 0), positions_m]))
        tree = nx.minimum_spanning_tree(nx.from_numpy_array(gaps_m))
        for uav in range(9):
            route = nx.shortest_path(tree, uav + 1, 0)
            hops_db = [20 * np.log10(250 / gaps_m[hop]) for hop in pairwise(route)]
            assert found.parents[swarm, uav] == route[1]
            assert found.hop_margins_db[swarm, uav] == pytest.approx(hops_db[0])
            assert found.route_margins_db[swarm, uav] == pytest.approx(min(hops_db))
            assert found.linked[swarm, uav] == (min(hops_db) >= 0)


def test_the_slack_of_a_clear_link_is_the_range_that_it_leaves():
    ends_m = [(30, 40, 0), (0, 120, 50), (200, 0, 0)]
    assert FlatWorld(150).link_slack_m((0, 0, 0), ends_m) == pytest.approx([100, 20, -50])


@pytest.mark.parametrize("nodes", [1, 2, 8, 30])
def test_one_tree_is_the_same_alone_and_in_a_stack(nodes):
    generator = np.random.default_rng(nodes)
    weights = generator.choice([-np.inf, np.inf, *range(9)], (50, nodes, nodes))
    weights = np.maximum(weights, weights.transpose(0, 2, 1))
    for alone, parents, worst in zip(weights, *spanning_tree(weights), strict=True):
        assert np.array_equal(spanning_tree(alone), (parents, worst))
