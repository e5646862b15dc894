import shutil

import pytest
from support.places import L_SHAPE, box, clients_csv, kml, placemark, save

from uav_deploy_ros.cli.main import main
from uav_deploy_ros.kinds.grid.reach import beyond
from uav_deploy_ros.kinds.loading import load_scenario


def init(*arguments):
    with pytest.raises(SystemExit) as end:
        main(["init", *map(str, arguments)])
    return end.value.code


def reaches_everyone(scenario):
    return not beyond(scenario, len(scenario.uavs))[list(scenario.mission.clients.cells)].any()


def test_an_area_and_clients_give_a_short_mission_that_reaches_everyone(tmp_path, monkeypatch):
    (job := tmp_path / "job").mkdir()
    monkeypatch.chdir(job)
    save(job, "my field: #1.kml", kml(placemark("Field", L_SHAPE)))
    save(job, "zones.kml", kml(placemark("Mast", box(70, 110, 135, 150))))
    file = clients_csv(job, [(400, 180), (-90, 420)])
    files = "--area", "my field: #1.kml", "--clients", file, "--no-fly", "zones.kml"
    assert init(*files, "--base", "47.397742 N,8.545594 E,488") == 0
    mission = shutil.copytree(job, tmp_path / "moved") / "mission.yaml"
    scenario = load_scenario(mission)
    assert (scenario.mission.clients.count, len(scenario.site.no_fly)) == (2, 1)
    assert reaches_everyone(scenario)
    assert not scenario.warnings and len(mission.read_text().splitlines()) < 30


def test_with_no_files_it_writes_the_default_site_and_never_over_a_file(tmp_path):
    out = tmp_path / "m.yaml"
    assert init("--out", out) == 0
    assert init("--out", out, "--uavs", 3) == 2
    assert (len(load_scenario(out).site.grid), len(load_scenario(out).uavs)) == (49, 7)


@pytest.mark.parametrize(
    "arguments", [("--base", "north"), ("--base", "99,1"), ("--area", "no.kml")]
)
def test_bad_input_leaves_no_file(tmp_path, arguments):
    assert init("--out", tmp_path / "m.yaml", *arguments) == 2
    assert not list(tmp_path.iterdir())


def test_the_melbourne_sample_needs_nothing_else(tmp_path, shared):
    users = shared / "samples/clients/melbourne-generated-users.csv"
    assert init("--clients", users, "--out", tmp_path / "m.yaml") == 0
    scenario = load_scenario(tmp_path / "m.yaml")
    assert scenario.mission.clients.count == 816
    assert reaches_everyone(scenario)


def test_phones_alone_give_a_valley_that_needs_a_relay_and_spare_a_crews_own_file(tmp_path):
    assert init("--phones", "--out", tmp_path / "m.yaml") == 0
    scenario = load_scenario(tmp_path / "m.yaml")
    assert (scenario.mission.clients.source, scenario.warnings) == ("phones", ())
    assert reaches_everyone(scenario)
    assert beyond(scenario, 1)[list(scenario.mission.clients.cells)].all()
    assert init("--phones", "--out", tmp_path / "again.yaml") == 0
    (tmp_path / "valley.csv").write_text("ours")
    assert init("--phones", "--out", tmp_path / "third.yaml") == 2
    assert (tmp_path / "valley.csv").read_text() == "ours"
