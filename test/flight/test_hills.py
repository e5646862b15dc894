import math

import numpy as np
import pytest
import yaml
from support.bags import recorded
from support.surveyor import Ground, linked_share, tracks_m
from support.swarm import Swarm, scenario_of

from uav_deploy_ros.forecast.assessment import assess
from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.mission.file.schema import Base
from uav_deploy_ros.mission.site.stored_relief import stored
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.relief import Relief
from uav_deploy_ros.model.links.measured import MeasuredWorld, WrappedWorld
from uav_deploy_ros.model.swarm import Duty, Outcome, Phase
from uav_deploy_ros.model.world import World
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.planner import needs_no_relay
from uav_deploy_ros.simulation.hills import invented_terrain
from uav_deploy_ros.simulation.swarm.judge import CLEAR
from uav_deploy_ros.simulation.swarm.swarm import DeskSwarm

STILL = {"move_probability": 0, "known": True}


def shaped(height_m):
    """Terrain from a function of east and north."""
    axis_m = np.arange(-450.0, 451.0, 10.0)
    relief = Relief(-450.0, -450.0, 10.0, height_m(*np.meshgrid(axis_m, axis_m)), 10.0)
    return stored(relief, Base().altitude_amsl_m).model_dump()


def loaded(folder, terrain, **sections):
    keys = {"site": {"rows": 5, "columns": 5, "cell_spacing_m": 100, "terrain": terrain}}
    keys["fleet"] = {"uavs": 4, "height_m": 40}
    keys = {name: keys.get(name, {}) | sections.get(name, {}) for name in keys | sections}
    return load_text(yaml.safe_dump(keys), folder / "mission.yaml")


@pytest.mark.parametrize("model", ["jacksboro_geographic.asc", "davos_lv03.tif"])
def test_a_real_site_is_served_clear_of_the_ground_and_in_sight(shared, tmp_path, model, site_seed):
    ground = Ground(shared / "terrain" / model)
    latitude, longitude = map(float, ground.somewhere(site_seed))
    scenario = loaded(
        tmp_path,
        str(shared / "terrain" / model),
        site={"base": {"latitude": latitude, "longitude": longitude}},
        fleet={"uavs": 5, "link_range_m": (200, 994)[site_seed % 2]},
        clients={"count": 40} | STILL,
    )
    swarm = Swarm(scenario)
    with recorded(swarm, tmp_path / "bag") as note:
        swarm.until(lambda: note() or swarm.status.phase is Phase.DONE)
    ground_m, base_m = ground.around(latitude, longitude), scenario.site.frame.altitude_amsl_m
    points_m = tracks_m(tmp_path / "bag", scenario.uavs) + (0, 0, base_m)
    off_pad = np.linalg.norm(points_m[..., :2] - points_m[0, :, :2], axis=-1) > 6
    heights_m = (points_m[..., 2] - ground_m(points_m))[off_pad]
    antenna_m = 0, 0, ground_m(np.zeros((1, 2)))[0] + 2
    linked = linked_share(points_m, ground_m, antenna_m, scenario.mission.fleet.link_range_m)
    left = 40 - swarm.status.clients_served
    print(f"{heights_m.min():.1f} to {heights_m.max():.1f} m, linked {linked:.2%}, {left} left")
    assert heights_m.min() >= 17 and heights_m.max() <= 123
    assert linked >= 0.995
    assert left == assess(scenario, 0).result["clients_beyond_reach"]


def test_the_same_flight_with_straight_legs_breaks_the_sixth_promise(monkeypatch):
    ridge = shaped(lambda east_m, _: 45 * np.exp(-(((east_m - 130) / 45) ** 2)))
    keys = {"side": 5, "uavs": 3, "site": {"terrain": ridge}, "fleet": {"link_range_m": 900}}
    scenario = scenario_of(clients={"cells": {14: 5}} | STILL, **keys)
    assert Swarm(scenario).finish().status.outcome is Outcome.COMPLETE
    monkeypatch.setattr(
        "uav_deploy_ros.flight.traffic.clearance.chord_end_m", lambda _sky, _at, goal, _line: goal
    )
    blind = DeskSwarm(scenario)
    while not blind.judge.broken and blind.status.phase is not Phase.DONE:
        blind.step()
    assert [breach.promise for breach in blind.judge.broken] == [CLEAR]


def wall(east_m, north_m):
    """Between the cells 100 and 200 m east of the base, and open to the north and south."""
    return 90 * np.exp(-(((east_m - 150) / 22) ** 2) - (north_m / 45) ** 4)


def test_a_chain_goes_round_a_ridge_that_cuts_a_link(tmp_path):
    scenario = loaded(tmp_path, shaped(wall), clients={"cells": {14: 5}} | STILL)
    grid = scenario.site.grid
    assert (14 in grid.neighbours(13), grid.hops[14]) == (False, 3)
    swarm = Swarm(scenario).finish()
    assert (swarm.status.outcome, swarm.unlinked_s) == (Outcome.COMPLETE, 0)


def test_a_uav_climbs_onto_a_ridge_to_relay_over_it(tmp_path):
    ridge = shaped(lambda east_m, _: 130 * np.exp(-(((east_m - 200) / 28) ** 2)))
    clients, radio = {"cells": {9: 5}} | STILL, {"command": "mesh"}
    swarm = Swarm(loaded(tmp_path, ridge, clients=clients, radio=radio)).finish()
    assert (swarm.status.outcome, swarm.unlinked_s) == (Outcome.COMPLETE, 0)


def test_clients_whom_no_chain_can_see_are_named_before_the_flight(tmp_path):
    ridge = shaped(lambda _, north_m: 90 * np.exp(-(((north_m - 130) / 22) ** 2)))
    clients = {"cells": {2: 5, 11: 3}} | STILL
    scenario = loaded(tmp_path, ridge, clients=clients, planner={"name": "belief"})
    assert any("no chain has a line of sight" in w and "5 clients" in w for w in scenario.warnings)
    assert assess(scenario, 0).result["cells_beyond_reach"] == {2: 5}
    swarm = Swarm(scenario).finish()
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.UNREACHABLE, 3)


def test_uavs_that_lose_their_links_in_turn_come_home_between_the_ground_and_the_ceiling(tmp_path):
    scenario = loaded(tmp_path, invented_terrain(3, slope=0.6), clients={"cells": {0: 90}} | STILL)
    swarm = Swarm(scenario)
    swarm.until(lambda: swarm.status.phase is Phase.SERVING)
    for uav in swarm.uavs:
        swarm.wait(20).suffer(uav, "link_loss")
    swarm.finish()
    assert swarm.duties == [Duty.LOST] * 4
    for vehicle, pad_m in zip(swarm.vehicles, scenario.pads_m, strict=True):
        assert "crash" not in vehicle.faults
        assert math.dist(vehicle.position_m[:2], pad_m) < 3


@pytest.mark.parametrize(
    ("height_m", "site", "words"),
    [
        (lambda east_m, _: 0 * east_m, {"clearance_m": 50}, "more than the flying height"),
        (lambda east_m, _: 200.0 * (east_m > 150), {}, "so steep"),
        (
            lambda e, n: 70 * np.exp(-(((np.hypot(e, n) - 55) / 15) ** 2)),
            {},
            "hides all but 0 cells",
        ),
    ],
)
def test_ground_that_cannot_be_flown_is_refused(tmp_path, height_m, site, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, shaped(height_m), site=site, planner={"name": "belief"})


def test_a_world_with_measured_links_keeps_all_that_it_knows_of_the_ground(tmp_path):
    modelled = loaded(tmp_path, shaped(wall)).world
    measured = MeasuredWorld(modelled)
    overridden = {name for name in vars(type(modelled)) if name in vars(World) and name[0] != "_"}
    assert overridden <= {*vars(WrappedWorld), *vars(MeasuredWorld), *vars(measured)}
    points_m = modelled.aloft([(100, 0), (130, 0), (200, 0), (0, 200)], 40)
    assert not measured.is_level and (measured.aloft(points_m, 40) == points_m).all()
    slack_m = modelled.link_slack_m(points_m[0], points_m[1:])
    assert (measured.link_slack_m(points_m[0], points_m[1:]) == slack_m).all()
    measured.correct(15)
    assert measured.link_slack_m(points_m[0], points_m[3]) < 0 < slack_m[2]


def test_a_uav_that_sees_the_base_needs_a_relay_if_its_way_home_does_not(tmp_path):
    def ridge_and_peak(east_m, _):
        return 30 * np.exp(-(((east_m - 70) / 25) ** 2)) + 1.2 * np.clip(east_m - 220, 0, 300)

    sky = Envelope.of(loaded(tmp_path, shaped(ridge_and_peak)))
    far_m = np.array([(440.0, 0.0)])
    assert sky.overreach_m(far_m)[0, 1] < -6 and not needs_no_relay(sky, sky.aloft(far_m))
    assert needs_no_relay(sky, sky.aloft(np.array([(-300.0, 0.0)])))
