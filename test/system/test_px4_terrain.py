"""Real PX4 in a hollow in Gazebo, judged against the formula that its ground was made from."""

import os
import shlex
import shutil

import numpy as np
import pytest
from support.flight import Flight
from support.models import BASE, bowl, write_model
from support.plans import run

from uav_deploy_ros.analysis.score.flight import load_flight
from uav_deploy_ros.bringup.simulators import missing
from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.simulation.px4.gazebo import WORLD_FILE, world_files

pytestmark = [
    pytest.mark.px4,
    pytest.mark.skipif(bool(missing("gazebo")), reason="needs PX4 and Gazebo"),
]

FLAT = f"""
site:
  {BASE.replace("}", ", altitude_amsl_m: 800}")}
  rows: 3
  columns: 3
  cell_spacing_m: 90
  wind: {{speed_mps: 6, from_deg: 270}}
fleet: {{uavs: 3, height_m: 30, link_range_m: 250}}
clients: {{count: 12}}
"""
HILLY = FLAT.replace("site:", "site:\n  terrain: model.tif")


def heights_away_from_the_pads_m(flight):
    tracks = load_flight(flight.out / "bag").tracks.values()
    east_m, north_m, up_m = np.concatenate([track.positions_m for track in tracks]).T
    return (800 + up_m - bowl(east_m, north_m))[np.hypot(east_m, north_m) > 40]


def test_three_x500s_fly_a_hilly_site_in_wind(tmp_path):
    write_model(tmp_path / "model.tif", bowl, post=12)
    with Flight(tmp_path, "gazebo", HILLY, "--no-ui") as flight:
        summary = flight.summary()
    heights_m = heights_away_from_the_pads_m(flight)
    print(f"from {heights_m.min():.1f} m to {heights_m.max():.1f} m over the ground")
    assert (summary["outcome"], summary["uavs_landed"]) == ("complete", 3)
    assert summary["max_tilt_deg"] < 45 and summary["min_separation_m"] >= 10
    assert heights_m.min() >= 17 and heights_m.max() <= 123


def test_three_x500s_carry_the_words_of_phones_over_a_ridge(tmp_path):
    assert run("init", "--phones", "--out", tmp_path / "first.yaml") == 0
    mission = (tmp_path / "first.yaml").read_text()
    with Flight(tmp_path, "gazebo", mission, launch_file="sitl_swarm.launch.py") as flight:
        summary = flight.summary()
    assert (summary["simulator"], summary["outcome"]) == ("gazebo", "complete")
    assert (summary["clients_served"], summary["uavs_landed"]) == (12, 3)
    assert summary["link_uptime"] >= 0.995 and summary["min_separation_m"] >= 10


def test_flown_as_if_flat_they_hit_the_ground(tmp_path, monkeypatch):
    write_model(tmp_path / "model.tif", bowl, post=12)
    for name, text in world_files(load_text(HILLY, tmp_path / "hilly.yaml"), 0.5).items():
        (tmp_path / name).write_text(text)
    # The swarm is told of no hills, and this `gz` serves the world that has them.
    gz, world = shlex.quote(shutil.which("gz")), shlex.quote(str(tmp_path / WORLD_FILE))
    (tmp_path / "gz").write_text(
        f'#!/bin/sh\n[ "$1$2" = sim-s ] && exec {gz} sim -s -r {world}\nexec {gz} "$@"\n'
    )
    (tmp_path / "gz").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    def stopped_by_the_slope(state):
        """PX4 stays armed after it has hit a hill, so this goes by the track."""
        places_m = [uav["position_m"] for uav in state["uavs"] if uav["position_m"]]
        hit = any(np.hypot(x, y) > 40 and 800 + z - bowl(x, y) < 1.5 for x, y, z in places_m)
        return hit or state["phase"] == "done"

    with Flight(tmp_path, "gazebo", FLAT) as flight:
        assert flight.until(stopped_by_the_slope)["phase"] != "done"
