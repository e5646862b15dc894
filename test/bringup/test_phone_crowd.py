"""Real relays whose links follow the world, with the UAVs put in their places by hand."""

import contextlib

from support.relays import ids
from support.swarm import scenario_of
from support.waiting import eventually

from uav_deploy_ros.bringup.options import Options
from uav_deploy_ros.bringup.phone_crowd import PhoneCrowd
from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.flight.hearing.phones import Moment
from uav_deploy_ros.mission.resolved import scenario_text
from uav_deploy_ros.relay.bulletins import saved_bulletins


def test_a_uav_crashes_when_only_one_neighbour_has_its_copy(tmp_path):
    clients = {"source": "phones", "cells": {14: 2}, "move_probability": 0}
    faults = [{"at_s": 300, "kind": "crash", "uav": 2}]
    run = Run(tmp_path, Options(), (), 0)
    run.save(scenario_text(scenario_of(side=5, uavs=2, clients=clients, faults=faults)))
    everything = ["phone0", "phone0-sos", "phone1"]
    with contextlib.ExitStack() as held:
        crowd = PhoneCrowd(run, held)

        def fly(time_s, east_m):
            places_m = {1: (east_m, 90.0, 40.0), 2: (200.0, 0.0, 40.0)}
            crowd.follow(Moment(0, time_s, places_m), 0, True)
            eventually(lambda: crowd._people._time_s == time_s)

        fly(10, 150.0)
        fly(250, 150.0)
        eventually(lambda: len(crowd.called_held) == 3)
        eventually(lambda: ids(tmp_path / "relay" / "1") == everything)
        fly(300, 150.0)
        eventually(lambda: 2 not in crowd._relays.processes)
        assert ids(run.relay_data) == []
        fly(310, 50.0)
        eventually(lambda: ids(run.relay_data) == everything)
        (signal_dbm,) = eventually(lambda: saved_bulletins(run.relay_data)[0].signals_dbm).values()
        assert signal_dbm == -77  # 110 m of a range of 150 m leaves 2.7 dB.
