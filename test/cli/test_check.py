import json
import os
import subprocess
import sys

import pytest
from support.places import box, clients_csv, kml, placemark, save

from uav_deploy_ros.cli.main import main
from uav_deploy_ros.model.resources import shared_file

FIELD = shared_file("config", "l-field.yaml")


@pytest.fixture
def check(capsys):
    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as end:
            main(["check", *map(str, arguments)])
        output = capsys.readouterr()
        assert end.value.code == status, output.err
        return output.out + output.err

    return run


def test_the_json_has_cells_clients_margins_and_a_forecast(check):
    result = json.loads(check(FIELD, "--json", "--strict"))
    assert (result["cells"], result["clients"], result["feasible"]) == (21, 40, True)
    assert sum(result["client_cells"].values()) == 40 and result["uavs_to_reach_all"] == 4
    assert result["link_margins_db"] == {"between_uavs": 3.5, "to_base": 2.9, "to_cell_corner": 0.4}
    assert result["expected"]["batteries"] == 5 and 200 < result["expected"]["duration_s"] < 900


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("fleet: {uavs: 2, link_range_m: 150}", "1 of the clients are beyond the chain's reach"),
        ("site: {rows: 5, columns: 5}", "1 of the file's clients are in no cell"),
        ("fleet: {uavs: 3, battery_wh: 8}", "8 Wh does not last the way out and back"),
        (
            "fleet: {uavs: 1, battery_wh: 30, spare_batteries: 0}\nplanner: {serve_s: 150}",
            "spare batteries",
        ),
        ("end: {time_limit_s: 60}", "end.time_limit_s is 60"),
        (
            "planner: {name: random}\nfleet: {uavs: 3}\nend: {quiet_slots: 1}",
            "random found no more",
        ),
    ],
)
def test_a_fleet_that_falls_short_is_told_why(tmp_path, check, keys, words):
    file = clients_csv(tmp_path, [(100, 0), (-300, 0)])
    mission = save(tmp_path, "m.yaml", f"clients: {{file: {file}, known: true}}\n{keys}")
    assert words in check(mission, "--strict", status=1).splitlines()[-1]


def test_a_rehearsal_that_is_cut_short_promises_nothing(check):
    assert json.loads(check("--json", "--rehearse-s", "1e-9"))["feasible"] is None


@pytest.mark.parametrize("text", ["fleet: {uav: 3}", "planner: {name: beleif}"])
def test_a_bad_mission_exits_2_with_its_file_and_key(tmp_path, check, text):
    message = check(save(tmp_path, "m.yaml", text), "--json", "--rehearse-s", 0, status=2)
    assert message.startswith(f"error: {tmp_path}") and text.split(":")[0] + "." in message


def test_the_map_is_drawn_and_replaces_no_file_unasked(tmp_path, check):
    picture = save(tmp_path, "map.svg", "mine")
    assert "not overwritten" in check(FIELD, "--map", picture, status=2)
    assert picture.read_text() == "mine"
    check(FIELD, "--map", picture, "--force", "--rehearse-s", 0)
    assert all(label in picture.read_text() for label in ("no-fly", "no direct way", "pads"))


def test_it_says_what_it_understood(tmp_path, check):
    shapes = (
        placemark("Field", box(-200, -200, 200, 200)),
        placemark("NFZ\x9b", box(99, 99, 150, 150)),
    )
    save(tmp_path, "a.kml", kml(*shapes, placemark("Gate", [(0, 9)], "Point")))
    save(tmp_path, "c.csv", "x_m,y_m,Individuals,Tents\n0,100,40,2\n-100,0,37,1")
    mission = save(tmp_path, "m.yaml", "site: {area: a.kml}\nclients: {file: c.csv}")
    result = json.loads(check(mission, "--json", "--rehearse-s", 0))
    assert [shape["use"] for shape in result["shapes"]] == ["flown", "passed over", "avoided"]
    (table,) = result["tables"]
    assert (table["columns"]["count"], table["passed_over"]) == (["Individuals"], ["Tents"])
    text = check(mission, "--rehearse-s", 0).replace(f"{tmp_path}/", "")
    for words in ("avoided   a.kml: 'NFZ\\x9b' (its name)", "77 people", "of Zurich (Switzerland)"):
        assert words in text


def test_track_slots_are_those_of_the_longest_track(tmp_path, check):
    save(tmp_path, "t.csv", "id,slot,x_m,y_m\na,0,0,0\na,2,99,0\nb,0,0,0\nb,6,0,99")
    mission = save(tmp_path, "m.yaml", "clients: {tracks: t.csv}")
    assert json.loads(check(mission, "--json", "--rehearse-s", 0))["track_slots"] == 7


@pytest.mark.parametrize(
    ("text", "status", "words"),
    [
        ("", 0, "the file is empty"),
        ('clients: {file: "C:\\Users\\a.csv"}', 2, "backslash in double quotes"),
        ('clients: {file: "data\\new.csv"}', 2, "backslash in double quotes"),
        ("clients: {file: 'C:\\Users\\a.csv'}", 2, "this is a Windows path"),
    ],
)
def test_a_mission_from_another_laptop_is_explained(tmp_path, check, text, status, words):
    assert words in check(save(tmp_path, "m.yaml", text), "--rehearse-s", 0, status=status)


def test_a_notebooks_backend_and_a_plain_terminal_do_no_harm(tmp_path):
    left_over = {"MPLBACKEND": "no-such-backend", "PYTHONIOENCODING": "ascii"}
    command = [sys.executable, "-m", "uav_deploy_ros", "check", "--rehearse-s", "0", "--map"]
    subprocess.run([*command, tmp_path / "m.png"], env=os.environ | left_over, check=True)
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")
