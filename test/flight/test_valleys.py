"""Scattered hamlets on real ground, scored from the bag by code that knows nothing of `World`."""

import numpy as np
import pytest
import yaml
from support.bags import recorded
from support.cut_off import tracks_unaided_m
from support.surveyor import Ground, closest_m, in_metres, linked_share, shortest_chains, tracks_m
from support.swarm import Swarm

from uav_deploy_ros.kinds.loading import load_scenario, load_text
from uav_deploy_ros.model.swarm import Outcome, Phase
from uav_deploy_ros.simulation.swarm.forecast import forecast


def heights_away_m(points_m, ground_m, pads_m):
    off_pad = np.linalg.norm(points_m[..., :2] - pads_m, axis=-1) > 6
    return (points_m[..., 2] - ground_m(points_m))[off_pad]


def flown_and_scored(scenario, ground, folder, cuts=4):
    """At `cuts` moments it also flies what would follow if every link went for good."""
    expected, unaided_m = forecast(scenario, 600), []
    swarm, frame, served_s = Swarm(scenario), scenario.site.frame, {}
    with recorded(swarm, folder / "bag") as note:
        while swarm.status.phase is not Phase.DONE:
            assert swarm.now_s < 12_000, swarm.log()
            swarm.step()
            note()
            if swarm.now_s >= (len(unaided_m) + 1) * expected.duration_s / (cuts + 1.5):
                unaided_m.append(tracks_unaided_m(swarm) + (0, 0, frame.altitude_amsl_m))
            served_s.setdefault(swarm.status.clients_served, swarm.now_s)
    ground_m = ground.around(frame.latitude, frame.longitude)
    points_m = tracks_m(folder / "bag", scenario.uavs) + (0, 0, frame.altitude_amsl_m)
    heights_m = heights_away_m(points_m, ground_m, scenario.pads_m)
    antenna_m = 0, 0, ground_m(np.zeros((1, 2)))[0] + 2
    linked, gap_m = linked_share(points_m, ground_m, antenna_m, 994), closest_m(points_m, ground_m)
    cut_m = np.concatenate(unaided_m)
    cut_heights_m = heights_away_m(cut_m, ground_m, scenario.pads_m)
    batteries = len(scenario.uavs) + len(swarm.said("has a fresh battery"))
    print(
        f"{swarm.now_s} s (check {expected.duration_s}), last at {max(served_s.values())} s, "
        f"{batteries} batteries (check {expected.batteries}), {heights_m.min():.1f} to "
        f"{heights_m.max():.1f} m, closest {gap_m:.1f} m, linked {linked:.2%}; cut off "
        f"{len(unaided_m)} times: {cut_heights_m.min():.1f} to {cut_heights_m.max():.1f} m, "
        f"closest {closest_m(cut_m, ground_m):.1f} m"
    )
    assert heights_m.min() >= 17 and heights_m.max() <= 123
    assert cut_heights_m.min() >= 17 and (cut_m[..., 2] - ground_m(cut_m)).max() <= 123
    assert closest_m(cut_m, ground_m) >= 10
    assert all(np.abs(each_m[-1, :, :2] - scenario.pads_m).max() < 3 for each_m in unaided_m)
    assert gap_m >= 10 and linked >= 0.995
    assert expected.duration_s == pytest.approx(swarm.now_s, rel=0.15)
    assert expected.batteries == batteries
    assert min(swarm.landing_charges) >= 0.2
    return swarm, max(served_s.values()), batteries


@pytest.mark.parametrize(("name", "command"), [("listed", "direct"), ("phones", "mesh")])
def test_five_uavs_serve_the_whole_valley_on_one_battery_each(shared, tmp_path, name, command):
    path = shared / "valley" / f"{name}.yaml"
    scenario = load_text(f"{path.read_text()}radio: {{command: {command}}}", path)
    ground = Ground(shared / "terrain" / "jacksboro_geographic.asc")
    swarm, served_s, batteries = flown_and_scored(scenario, ground, tmp_path, cuts=20)
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 36)
    assert batteries == 5
    assert (swarm.now_s <= 1100) if name == "listed" else (served_s <= 1500)


@pytest.mark.parametrize("model", ["jacksboro_geographic.asc", "davos_lv03.tif"])
def test_everyone_is_served_whom_so_many_uavs_can_reach(
    shared, tmp_path, model, site_seed, request
):
    ground, uavs = Ground(shared / "terrain" / model), 3 + site_seed % 3
    base, hamlets = ground.hamlets(site_seed)
    if request.config.getoption("--sites") == 1:
        hamlets = hamlets[:3]
    rows = "".join(f"{north},{east},{people}\n" for north, east, people in hamlets)
    (tmp_path / "hamlets.csv").write_text(f"latitude,longitude,people\n{rows}")
    site = {"base": {"latitude": base[0], "longitude": base[1]}, "area": "hamlets.csv"}
    mission = {
        "site": site | {"terrain": str(shared / "terrain" / model), "terrain_unit": "m"},
        "fleet": {
            "uavs": uavs,
            "battery_wh": 70 if "jacksboro" in model else 150,
            "spare_batteries": 20,
        },
        "clients": {"file": "hamlets.csv", "known": True},
        "radio": {"command": "mesh"},  # No direct radio reaches the deepest of these hollows.
    }
    (tmp_path / "mission.yaml").write_text(yaml.safe_dump(mission))
    scenario = load_scenario(tmp_path / "mission.yaml")
    ground_m, hamlets_m = ground.around(*base), in_metres(base, hamlets)
    outline_m = in_metres(base, scenario.mission.site.area.include[0])
    antenna_m = 0, 0, ground_m(np.zeros((1, 2)))[0] + 2
    chains = shortest_chains(ground_m, outline_m, hamlets_m, antenna_m, 994)
    print(f"{uavs} UAVs, chains of {chains}")
    swarm, *_ = flown_and_scored(scenario, ground, tmp_path)
    served = {row.cell: row.served for row in swarm.aggregator.cells(0).rows}
    found = np.array([served[cell] for cell in scenario.site.cells_at(hamlets_m)])
    assert (found == [people for *_, people in hamlets])[chains <= uavs].all(), swarm.log()
