import numpy as np
from support.swarm import scenario_of

from uav_deploy_ros.simulation.people.owners import Owners

OVER_THEM = {1: (100.0, 0.0, 40.0)}


def times_s(seed=1, uavs_m=lambda _: OVER_THEM):
    """When each joined, and when each had written."""
    clients = {"source": "phones", "cells": {5: 200}, "move_probability": 0}
    owners = Owners(scenario_of(count=200, clients=clients, seed=seed))
    joined_s, written_s = np.full((2, 200), np.inf)
    for time_s in range(400):
        owners.pass_time(time_s, uavs_m(time_s))
        joined_s[(owners.nodes == 1) & np.isinf(joined_s)] = time_s
        written_s[owners.have_written & np.isinf(written_s)] = time_s
    return joined_s, written_s


def test_phones_join_in_60_to_180_s_and_their_owners_then_type():
    joined_s, written_s = times_s()
    assert 60 <= joined_s.min() < 66 and 174 < joined_s.max() <= 180
    assert (written_s - joined_s).min() >= 14 and (written_s - joined_s).max() <= 45
    assert (times_s()[1] == written_s).all() and (times_s(seed=2)[1] != written_s).any()


def test_short_visits_do_not_add_up_and_a_high_relay_is_not_joined():
    assert np.isinf(times_s(uavs_m=lambda time_s: OVER_THEM if time_s % 100 < 50 else {})[0]).all()
    assert np.isinf(times_s(uavs_m=lambda _: {1: (100.0, 0.0, 110.0)})[0]).all()
