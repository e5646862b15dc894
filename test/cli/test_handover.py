"""`uav-deploy handover`, of flights in one process and of a run of an earlier release."""

import csv
import json
import shutil
from pathlib import Path

import pytest
import shapely
from support.bags import recorded
from support.incident import Quick

from uav_deploy_ros.cli.main import main
from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.mission.file.schema import Base
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.store import Store, Whereabouts

OLD = Path(__file__).parents[1] / "fixtures" / "format-1"
PLACES = (("Mühle <b>$1$", 300, 0, 3), ("=Hut", -300, 0, 2), ("山の家", 5000, 0, 4))
MISSION = "{fleet: {uavs: 1}, clients: {file: people.csv, known: true, source: phones}}"


def hand_over(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["handover", *map(str, arguments)])
    return ended.value.code


def rows(folder):
    with (folder / "places.csv").open(encoding="utf-8-sig") as file:
        return [(r["name"], int(r["people"]), int(r["served"])) for r in csv.DictReader(file)]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """It serves one place, gains another and a zone, and lands in the field."""
    folder = tmp_path_factory.mktemp("first")
    lines = (f"{name},{east},{north},{people}\n" for name, east, north, people in PLACES)
    (folder / "people.csv").write_text("Village,x_m,y_m,people\n" + "".join(lines), "utf-8")
    (folder / "mission.yaml").write_text(MISSION)
    swarm = Quick(load_scenario(folder / "mission.yaml"))
    with recorded(swarm, folder / "bag") as note:
        swarm.fly(note, lambda: len(swarm.coordinator.roster.state.finished) > 1)
        swarm.avoid(shapely.box(-60, 150, 60, 250))
        swarm.add_place("Ford", 5, 0, 200)
        swarm.command("land")
        swarm.fly(note)
    (inbox := folder / "relay" / "0").mkdir(parents=True)
    store = Store(inbox, 0)
    calls = [
        records.message(letter * 12, 1, letter, text, True, 2, "by the well", "", None)
        for letter, text in (("a", "<script>Leg broken"), ("b", "Dealt with long ago"))
    ]
    store.add([*calls, records.note(records.CLOSED, calls[1])])
    store.add_fixes(
        {calls[0].key: Whereabouts(*Base().frame.to_global((310, 0, 0))[:2], 40, "heard")}
    )
    store.close()
    return folder


def test_the_next_shift_gets_the_open_sos_first_and_every_place_by_its_name(run, tmp_path):
    assert hand_over(run, "--out", tmp_path) == 0
    served = {name: count for name, _, count in rows(tmp_path)}
    assert [row[:2] for row in rows(tmp_path)] == [
        ("Mühle <b>$1$", 3),
        ("'=Hut", 2),
        ("山の家", 4),
        ("Ford", 5),
    ]
    assert list(served.values()) in ([3, 0, 0, 0], [0, 2, 0, 0])
    page = (tmp_path / "handover.html").read_text("utf-8")
    order = (
        "Leg broken",
        "<svg",
        "Not reached",
        "In zone 1",
        "UAVs left in the field",
        ">Reached</h2",
    )
    assert sorted(order, key=page.index) == list(order)
    assert not any(words in page for words in ("<script", "<b>", "Dealt with", "src=", 'href="h'))
    cells = json.loads((tmp_path / "searched.geojson").read_text())["features"]
    assert cells and all(cell["properties"]["listened_s"] >= 180 for cell in cells)
    assert hand_over(run, "--out", tmp_path) == 2


def test_an_earlier_releases_run_says_what_it_lacks_and_is_no_run_of_this_site(
    run, tmp_path, capsys
):
    shutil.copytree(OLD / "bag", tmp_path / "old" / "bag")
    assert hand_over(tmp_path / "old", "--out", tmp_path / "out") == 0
    summary = json.loads((OLD / "summary.json").read_text())
    assert sum(served for *_, served in rows(tmp_path / "out")) == summary["clients_served"]
    assert "kept no record of the ground" in (tmp_path / "out" / "handover.html").read_text("utf-8")
    assert json.loads((tmp_path / "out" / "searched.geojson").read_text())["features"] == []
    assert hand_over(run, tmp_path / "old", "--out", tmp_path / "both") == 2
    assert "is of another site" in capsys.readouterr().err
