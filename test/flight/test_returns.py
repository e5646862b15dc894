"""Each vehicle holds a way home that needs no link."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml
from support.cut_off import tracks_unaided_m
from support.surveyor import closest_m
from support.swarm import Swarm, scenario_of

from uav_deploy_ros.autopilot import own_return
from uav_deploy_ros.flight.traffic.returns import Returns
from uav_deploy_ros.forecast.assessment import assess
from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.mission.checks import reasons_to_stay_down
from uav_deploy_ros.mission.file.schema import Base
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.autopilot import OwnReturn, StoreReturn
from uav_deploy_ros.model.swarm import Duty, Outcome, Phase
from uav_deploy_ros.model.vehicle import Mode
from uav_deploy_ros.simulation.autopilot.mission import StoredMission
from uav_deploy_ros.simulation.hills import invented_terrain
from uav_deploy_ros.simulation.swarm.drill import Drill

ZONE = shapely.box(80, -90, 140, 90)
TOURS = {"name": "tours"}


def behind_a_zone(**fleet):
    def ring(shape):
        return Base().frame.unproject(shape.exterior.coords[:-1]).round(7).tolist()

    area = {"include": [ring(shapely.box(-70, -190, 330, 190))], "exclude": [ring(ZONE)]}
    keys = {"site": {"area": area, "cell_spacing_m": 80}, "fleet": {"uavs": 3} | fleet}
    return scenario_from_text(str(keys | {"clients": {"count": 600}}))


def at_work_behind_it(**fleet):
    swarm = Swarm(behind_a_zone(**fleet))
    swarm.until(lambda: any(shadowed(vehicle) for vehicle in swarm.vehicles), 400)
    return swarm, next(n for n, uav in swarm.uavs.items() if shadowed(uav.vehicle))


def shadowed(vehicle):
    return ZONE.buffer(-15).intersects(shapely.LineString([vehicle.position_m, vehicle.home_m]))


def is_home(vehicle):
    return not vehicle.armed and math.dist(vehicle.position_m, vehicle.home_m) < 2.5


def passes_m(uavs, moments, every_s):
    fleet, clients = {"link_range_m": 994}, {"count": 280 * uavs}
    swarm = Swarm(scenario_of(9, uavs, fleet=fleet, clients=clients, planner=TOURS))
    for _ in range(moments):
        points_m = tracks_unaided_m(swarm.wait(every_s))
        assert points_m[..., 2].max() <= 123
        assert np.abs(points_m[-1, :, :2] - swarm.scenario.pads_m).max() < 2.5
        yield closest_m(points_m, lambda _: 0.0)


def test_thirty_uavs_that_lose_their_links_at_once_stay_apart_under_the_ceiling(request):
    moments = 20 if request.config.getoption("--sites") > 1 else 4
    assert min(passes_m(30, moments, 22)) >= 10


def test_with_the_heights_alone_they_would_meet(monkeypatch):
    monkeypatch.setattr(Returns, "tend", lambda _: None)
    assert any(gap_m < 10 for gap_m in passes_m(30, 20, 11))


def test_fourteen_come_home_when_the_laptop_dies(shared):
    swarm = Drill.read((shared / "drills" / "laptop-dies-with-14.yaml").read_text()).fly()
    assert swarm.judge.findings == []
    assert all(is_home(uav.vehicle) for uav in swarm.uavs.values())


@pytest.mark.parametrize("kind", ["link_loss", "uplink_loss", "downlink_loss"])
def test_whichever_way_its_link_fails_a_uav_comes_home_round_the_zone(kind):
    swarm, uav = at_work_behind_it()
    swarm.suffer(uav, kind).until(lambda: is_home(swarm.uavs[uav].vehicle), 400)
    assert (swarm.judge.findings, swarm.outside_s) == ([], 0)


def test_nothing_is_left_behind_on_a_vehicle():
    swarm, uav = at_work_behind_it()
    vehicle = swarm.uavs[uav].vehicle
    assert vehicle.mission.places_m and vehicle.parameters["RTL_TYPE"] == 1
    swarm.command("return")
    for each in swarm.finish().vehicles:
        settings = each.parameters["RTL_TYPE"], each.parameters["COM_DL_LOSS_T"]
        assert (each.mission.places_m, settings) == ((), (0, 10))


def test_a_uav_that_takes_no_new_way_goes_no_further_and_is_sent_home():
    swarm = Swarm(behind_a_zone(uavs=1))
    swarm.until(lambda: swarm.duties == [Duty.LAUNCHING]).uavs[1].hold_way = lambda _: None
    swarm.until(lambda: swarm.said("does not take a new way home") or shadowed(swarm.vehicles[0]))
    assert not shadowed(swarm.vehicles[0])
    assert is_home(swarm.finish().vehicles[0])


def test_a_mission_that_px4_refuses_is_not_counted_on():
    swarm, uav = at_work_behind_it()
    vehicle = swarm.uavs[uav].vehicle
    vehicle.set_mission(StoredMission(((1e4, 0.0, 50.0),), lands=True))
    swarm.wait(3)
    assert (swarm.uavs[uav].way.waypoints_m, vehicle.parameters["RTL_TYPE"]) == ((), 0)
    swarm.until(lambda: is_home(vehicle), 400)
    assert (swarm.outside_s, bool(swarm.said("does not take a"))) == (0, True)


def test_firmware_that_returns_only_straight_is_refused_where_that_is_not_safe():
    scenario = behind_a_zone(firmware="v1.14")
    assert "install v1.15 or later" in next(reasons_to_stay_down(scenario))
    swarm = Swarm(scenario).finish()
    assert swarm.status.outcome is Outcome.PREFLIGHT_FAILED and swarm.airborne_s == 0
    assert not any(reasons_to_stay_down(scenario_of(fleet={"firmware": "v1.14"})))


def test_with_leave_to_go_higher_each_of_ten_has_a_height_of_its_own():
    heights_m = [
        {scenario.return_height_m(uav) for uav in scenario.uavs}
        for site in ({}, {"return_ceiling_m": 160})
        for scenario in [scenario_of(5, 10, site=site)]
    ]
    assert [(len(each), max(each)) for each in heights_m] == [(7, 118), (10, 151)]


def test_at_no_step_of_a_change_is_a_vehicle_left_lower_or_with_a_type_and_no_mission():
    straight, round_about = OwnReturn(10, 52.0), OwnReturn(10, 80.0, ((47.0, 8.0, 560.0),) * 2)
    for wanted, held, order in (
        (round_about, straight, ["RTL_RETURN_ALT", own_return.MISSION, "RTL_TYPE"]),
        (straight, round_about, ["RTL_TYPE", own_return.MISSION, "RTL_RETURN_ALT"]),
    ):
        assert [name for name, _ in own_return.writes(StoreReturn(wanted, held))] == order


def hamlet_behind_a_ridge(radio):
    site = {"terrain": invented_terrain(2, 700, 0.5)}
    clients = {"cells": dict.fromkeys((0, 8, 72, 80), 3), "known": True, "move_probability": 0}
    site |= {"rows": 9, "columns": 9, "cell_spacing_m": 100}
    keys = {"site": site, "fleet": {"uavs": 4}, "clients": clients, "radio": radio}
    return load_text(yaml.safe_dump(keys), Path("mission.yaml"))


def test_no_uav_is_sent_out_of_command_and_the_mesh_reaches_those_left_out():
    direct = Swarm(scenario := hamlet_behind_a_ridge({"command_budget_db": 100})).finish()
    checked = assess(scenario, 0).result
    assert checked["clients_beyond_reach"] == 12 - direct.status.clients_served
    assert checked["cells_out_of_command"] == list(checked["cells_beyond_reach"])
    (budget_db,) = re.findall(r"mesh, or a direct radio of (\d+) dB", scenario.warnings[0])
    assert not hamlet_behind_a_ridge({"command_budget_db": int(budget_db)}).warnings
    mesh = Swarm(hamlet_behind_a_ridge({"command": "mesh"})).finish()
    assert direct.status.outcome is Outcome.UNREACHABLE
    assert 0 < direct.status.clients_served < mesh.status.clients_served == 12
    assert direct.said("gone silent") == mesh.said("gone silent") == []


def test_over_the_mesh_a_uav_goes_silent_with_its_relay_and_comes_home():
    clients = {"cells": {4: 400}, "known": True, "move_probability": 0}
    swarm = Swarm(scenario_of(5, 3, clients=clients, radio={"command": "mesh"}, planner=TOURS))
    swarm.until(lambda: swarm.status.phase is Phase.SERVING and swarm.status.clients_served)
    by_range = sorted(swarm.uavs.values(), key=lambda uav: math.hypot(*uav.vehicle.position_m))
    swarm.suffer(by_range[0].uav, "crash").wait(5)
    assert swarm.duties == [Duty.SILENT] * 3
    swarm.until(lambda: by_range[-1].vehicle.mode is Mode.RETURN, 200)
    swarm.until(lambda: swarm.duties[by_range[-1].uav - 1] is not Duty.SILENT, 100)
