"""Real PX4 loses its link behind a no-fly zone. It is scored by where the simulator has it."""

import math
import re

import numpy as np
import pytest
import shapely
import yaml
from support.flight import Flight
from support.surveyor import closest_m, tracks_m

from uav_deploy_ros.mission.file.schema import Base

pytestmark = pytest.mark.px4

ZONE = shapely.box(70, -70, 130, 70)


def ring(shape):
    return Base().frame.unproject(shape.exterior.coords[:-1]).round(7).tolist()


def mission(folder, faults):
    places = Base().frame.unproject([(230, -90), (250, 0), (230, 90)]).tolist()
    rows = "".join(f"{latitude},{longitude},400\n" for latitude, longitude in places)
    (folder / "people.csv").write_text(f"latitude,longitude,people\n{rows}")
    area = {"include": [ring(shapely.box(-70, -160, 320, 160))], "exclude": [ring(ZONE)]}
    keys = {
        "site": {"area": area, "cell_spacing_m": 80, "base": Base().model_dump()},
        "fleet": {"uavs": 3, "height_m": 20},
        "clients": {"file": "people.csv", "known": True},
        "end": {"time_limit_s": 125},
        "faults": faults,
    }
    return yaml.safe_dump(keys)


def test_three_vehicles_come_home_round_the_zone_whichever_way_their_links_fail(tmp_path):
    kinds = enumerate(("link_loss", "uplink_loss", "downlink_loss"), 1)
    faults = [{"at_s": 120, "kind": kind, "uav": uav} for uav, kind in kinds]
    with Flight(tmp_path, "sih", mission(tmp_path, faults), "--no-ui") as flight:
        flight.summary()
    points_m = tracks_m(flight.out / "bag", (1, 2, 3), "true_odom")
    ways = [shapely.LineString(points_m[:, uav, :2]) for uav in range(3)]
    gap_m = closest_m(points_m, lambda at_m: 0.0)
    off_m = np.linalg.norm(points_m[-1] - points_m[0], axis=1)
    print(f"closest {gap_m:.1f} m, zone {shapely.distance(ways, ZONE)}, off the pads {off_m}")
    assert points_m[240, :, 0].min() > 140, "they were not behind the zone"
    assert shapely.distance(ways, ZONE).min() > 2 and gap_m >= 10 and off_m.max() < 3
    for log in flight.out.glob("px4/uav*/console.log"):
        assert re.search("RTL Mission land", log.read_text())


def test_one_ferries_round_the_zone_and_brings_the_words_home(tmp_path):
    keys = yaml.safe_load(mission(tmp_path, []))
    latitude, longitude = Base().frame.unproject([(250, 0)])[0]
    (tmp_path / "people.csv").write_text(f"latitude,longitude,people\n{latitude},{longitude},4\n")
    keys["fleet"] |= {"uavs": 1, "link_range_m": 130, "ferry": True}
    keys["clients"] |= {"source": "phones"}
    keys |= {"radio": {"command": "mesh"}, "end": {}}
    with Flight(tmp_path, "sih", yaml.safe_dump(keys)) as flight:
        if (state := flight.until(lambda state: state["alerts"] or state["slot"]))["alerts"]:
            assert "cannot ferry" in state["alerts"][0]["text"]
            assert flight.summary()["outcome"] == "preflight_failed"
            return  # So it must be before v1.16.
        away = flight.until(lambda state: state["uavs"][0]["expected_m"])
        flight.until(lambda state: state["clients_served"] == 4)
        flight.command("return")  # The SOS among them would call for a second trip.
        summary = flight.summary()
    points_m = tracks_m(flight.out / "bag", (1,), "true_odom")[:, 0]
    way = shapely.LineString(points_m[:, :2])
    stayed_s = (np.hypot(*(points_m[:, :2] - (250, 0)).T) < 45).sum() / 2
    off_m, late_s = (
        math.dist(points_m[-1], points_m[0]),
        len(points_m) / 2 - away["uavs"][0]["due_s"],
    )
    print(f"zone {way.distance(ZONE):.1f}, stay {stayed_s}, off {off_m:.1f}, late {late_s:.0f}")
    assert way.distance(ZONE) > 2 and stayed_s > 230 and off_m < 3 and abs(late_s) < 40
    assert not [event for event in summary["events"] if event["level"] == "error"]
