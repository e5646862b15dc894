"""Wherever a stop finds a UAV on a winding route, it comes to rest in the air that it claimed."""

import cmath
import copy
import math
import random
from itertools import pairwise

import pytest
import shapely
from support.swarm import Swarm, scenario_of

from uav_deploy_ros.flight.traffic.claims import claims_of
from uav_deploy_ros.planning.route import Step
from uav_deploy_ros.planning.transit.envelope import ROOM_M


def winding(start_m, seed):
    chance, at, heading, points_m = random.Random(seed), complex(*start_m[:2]), 0.5, [start_m]
    for _ in range(12):
        heading += chance.choice((-1, 1)) * chance.uniform(0.4, 1.5)
        at += cmath.rect(chance.choice((chance.uniform(15, 30), 70)), heading)
        points_m.append((at.real, at.imag, start_m[2]))
    return [Step(*ends_m, turn) for turn, ends_m in enumerate(pairwise(points_m))]


def braking_track(body):
    body = copy.copy(body)
    rest_m, track_m = body.stopping_point_m(), []
    for _ in range(24):
        body.follow(body.velocity_to(rest_m, 8, 3), 0.25)
        track_m.append(body.position_m[:2])
    return shapely.points(track_m)


@pytest.mark.parametrize("seed", range(10))
def test_a_stop_in_any_turn_ends_within_the_room_around_the_cleared_air(seed):
    clients = {"known": True, "move_probability": 0, "cells": {224: 1}}
    keys = {"fleet": {"link_range_m": 3000}, "planner": {"name": "tours"}}
    swarm = Swarm(scenario_of(15, 1, 1, clients=clients, **keys))
    uav, follower = swarm.coordinator.roster[1], swarm.coordinator.follower
    swarm.until(lambda: uav.speed_mps > 7.9)
    follower.drop([uav])
    follower.give({1: (steps := winding(uav.state.position_m, seed))})
    cleared, sent, outside_m = shapely.Point(uav.state.position_m[:2]), 0, []
    while steps[-1] in uav.steps[1:]:
        if len(swarm.commands) > sent:
            sent, claims = len(swarm.commands), claims_of(swarm.scenario, uav, swarm.now_s)
            ends_m = [at_m[:2] for claim in claims for at_m in claim[:2]]
            cleared |= shapely.MultiPoint(
                [at_m for at_m in ends_m if math.isfinite(at_m[0])]
            ).convex_hull
        swarm.step()
        body = swarm.vehicles[0].body
        if math.dist(body.position_m, uav.goal_m) > 3 * body.speed_mps:  # Else it stops there.
            outside_m.append(shapely.distance(cleared, braking_track(body)).max())
    assert len(outside_m) > 60
    assert max(outside_m) < ROOM_M
