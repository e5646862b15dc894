"""An incident of several runs, as a crew would fly it."""

import csv
import json
import subprocess
import sys

import pytest
import shapely
import yaml
from support.flight import Flight

from uav_deploy_ros.analysis.score.flight import load_flight
from uav_deploy_ros.mission.resolved import scenario_from_text

pytest.importorskip("rclpy")
pytestmark = pytest.mark.flight

MISSION = {
    "site": {"rows": 5, "columns": 5, "cell_spacing_m": 100},
    "fleet": {"uavs": 1},
    "clients": {"cells": {14: 5, 10: 60}, "known": True, "move_probability": 0},
}
FRAME = scenario_from_text(yaml.safe_dump(MISSION)).site.frame


def uav_deploy(*words):
    command = [sys.executable, "-m", "uav_deploy_ros", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_flight_is_changed_cut_short_resumed_and_handed_over(tmp_path):
    zone_m = shapely.box(70, -40, 130, 40)
    ring = [FRAME.to_global((*corner_m, 0.0))[1::-1] for corner_m in zone_m.exterior.coords]
    (tmp_path / "zone.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    latitude, longitude, _ = FRAME.to_global((0.0, 170.0, 0.0))
    place = {"name": "Ford", "people": 2, "latitude": latitude, "longitude": longitude}
    with Flight(tmp_path, "embedded", yaml.safe_dump(MISSION), "--wait", "--speed=15") as first:
        first.until(lambda state: state["phase"] == "ready")
        sent = uav_deploy(
            "command", "avoid", tmp_path / "zone.geojson", "--json", "--run", first.out
        )
        assert json.loads(sent.stdout)["zone"] == 1, sent.stderr
        first.command("start")
        first.until(lambda state: state["clients_served"])
        first.command("return")
        assert "fly --resume" in first.post("places", place)["message"]
        before = first.summary()["clients_served"]
    assert first.process.returncode == 1 and 0 < before < 65

    (tmp_path / "other.yaml").write_text("site: {rows: 3, columns: 3}\nfleet: {uavs: 1}")
    refused = uav_deploy(
        "fly", tmp_path / "other.yaml", "--resume", first.out, "--out", tmp_path / "x"
    )
    assert refused.returncode == 2 and "another site: it has 25 cells" in refused.stderr
    second = uav_deploy("fly", "--resume", first.out, "--no-ui", "--out", tmp_path / "second")
    assert second.returncode == 0, second.stdout + second.stderr
    flown = load_flight(tmp_path / "second")
    assert flown.status("clients_served")[-1] == 67 and list(flown.legacy.zones) == [1]
    assert not shapely.contains_xy(zone_m, *flown.tracks[1].positions_m[:, :2].T).any()

    assert not uav_deploy(
        "handover", first.out, tmp_path / "second", "--out", tmp_path / "next"
    ).returncode
    with (tmp_path / "next" / "places.csv").open(encoding="utf-8-sig") as file:
        served = {row["name"]: row["served"] for row in csv.DictReader(file)}
    assert served == {"Cell 10": "60", "Cell 14": "5", "Ford": "2"}
