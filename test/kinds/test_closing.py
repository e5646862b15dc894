from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.swarm import scenario_of

from uav_deploy_ros.kinds.grid.closing import Closing
from uav_deploy_ros.model.links.measured import MeasuredWorld
from uav_deploy_ros.model.links.network import distances, relay_tree
from uav_deploy_ros.planning.transit.envelope import Envelope

SCENARIO = scenario_of(side=5, uavs=5, fleet={"link_range_m": 300})
SITE = SCENARIO.site
PLANNED_M = SITE.centres_m[[13, 14, 11, 10, 7]]


def envelope_with(loss_db, **changes):
    world = MeasuredWorld(SCENARIO.world)
    world.correct(loss_db)
    return replace(Envelope.of(replace(SCENARIO, world=world)), **changes)


def cells_stayed_in(places_m):
    gaps_m = np.linalg.norm(SITE.centres_m[:, None] - places_m, axis=-1)
    return set(np.flatnonzero(gaps_m.min(axis=1) < 0.1).tolist())


@pytest.mark.parametrize("loss_db", [0, 5])
def test_a_plan_whose_links_hold_is_left_alone(loss_db):
    assert Closing(SITE, 5).places(envelope_with(loss_db), PLANNED_M, 0, {}, ()) is PLANNED_M


@pytest.mark.parametrize(
    ("loss_db", "zone", "cells"),
    [(10, None, 24), (10, shapely.box(35, -15, 65, 15), 24), (14, None, 14)],
)
def test_every_cell_in_reach_is_visited_linked_apart_and_inside_the_area(loss_db, zone, cells):
    envelope = envelope_with(loss_db, area=SITE.area.difference(zone) if zone else SITE.area)
    closing, visited = Closing(SITE, 5), set()
    for slot in range(24):
        places_m = closing.places(envelope, PLANNED_M, slot, {}, ())
        assert len(places_m) == 5
        assert relay_tree(envelope.world, envelope.aloft(places_m)).route_margins_db.min() > 1
        assert distances(places_m)[np.triu_indices(5, 1)].min() >= envelope.spot_pitch_m
        assert envelope.holds(places_m).all()
        visited |= cells_stayed_in(places_m)
    assert len(visited - {SITE.grid.base}) >= cells


def test_an_urgent_cell_comes_before_waiting_clients_and_those_before_the_rest():
    def stays(urgent):
        places_m = Closing(SITE, 5).places(envelope_with(10), PLANNED_M, 0, {24: 9}, urgent)
        return set(SITE.cells_at(places_m).tolist()) & {0, 24}

    assert (stays(()), stays([0])) == ({24}, {0})
