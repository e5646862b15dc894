"""The shipped L-shaped field, with its no-fly zone and its base on the edge, judged by the bag."""

import json
import subprocess
import sys

import pytest
import shapely
from rosbags.highlevel import AnyReader

from uav_deploy_ros.importers.shapes.areas import read_area
from uav_deploy_ros.model.resources import shared_file

pytest.importorskip("rclpy")
pytestmark = pytest.mark.flight


def test_no_uav_leaves_the_outline_or_enters_the_zone(tmp_path):
    mission, run = shared_file("config", "l-field.yaml"), tmp_path / "run"
    command = [sys.executable, "-m", "uav_deploy_ros", "fly", mission, "--no-ui", "--out", run]
    flight = subprocess.run(command, capture_output=True, text=True, timeout=400, check=False)
    assert flight.returncode == 0, flight.stdout + flight.stderr
    summary = json.loads((run / "summary.json").read_text())
    assert (summary["outcome"], summary["clients_served"]) == ("complete", 40)

    # In degrees, against the file itself, so that our own projection vouches for nothing.
    drawn = read_area(mission.with_suffix(".kml"))
    outline, zone = shapely.Polygon(drawn.include[0]), shapely.Polygon(drawn.exclude[0])
    with AnyReader([run / "bag"]) as reader:
        for uav in range(1, 6):
            topic = reader.topics[f"/uav{uav}/gps"].connections
            fixes = [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages(topic)]
            places = [(fix.latitude, fix.longitude) for fix in fixes if fix.status.status >= 0]
            track = shapely.LineString(places)
            assert track.length > 0.002 and outline.contains(track) and not zone.intersects(track)
