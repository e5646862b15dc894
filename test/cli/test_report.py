"""The commands that read bags: report, compare, replan and fit-power."""

import csv
import json
import re

import pytest
import yaml
from analysis import handmade

from uav_deploy_ros.analysis.report.files import REPORT_FILES
from uav_deploy_ros.cli.main import main
from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.wire import topics


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    return handmade.write(tmp_path_factory.mktemp("run") / "bag", handmade.flight())


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        return ended.value.code, *capsys.readouterr()

    return command


def test_json_is_the_summary_and_alone_writes_nothing(run, bag, tmp_path):
    status, printed, _ = run("report", bag, "--json")
    assert (status, list(tmp_path.iterdir())) == (0, [])
    run("report", bag, "--out", "a/b")
    assert json.loads(printed) == json.loads((tmp_path / "a/b/summary.json").read_text())
    assert {file.name for file in (tmp_path / "a/b").iterdir()} == set(REPORT_FILES)


def test_the_page_stands_alone_shows_the_figures_and_keeps_text_as_text(run, bag, tmp_path):
    run("report", bag, "--out", ".")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert not re.search(r"<script|src=|https?:|url\(", page)
    assert page.count("<svg") == 7
    for figure in ("88.9%", "5.0 m", "24.9 Wh", "0:20", "=link_loss &lt;script&gt;"):
        assert f">{figure}<" in page
    with (tmp_path / "events.csv").open(newline="") as file:
        assert [row["text"] for row in csv.DictReader(file)] == ["start", "'=link_loss <script>"]


def test_a_report_goes_neither_over_a_file_nor_into_the_bag(run, bag, tmp_path):
    (tmp_path / "uavs.csv").write_text("mine")
    status, _, error = run("report", bag, "--out", tmp_path)
    assert (status, "not overwritten" in error) == (2, True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
    for source in (bag, bag.parent, bag / "bag.mcap"):
        status, _, error = run("report", source, "--out", bag / "report")
        assert (status, "inside the bag" in error) == (2, True)
    assert len(list(bag.iterdir())) == 2


def test_without_out_each_report_gets_a_new_folder(run, bag, tmp_path):
    assert run("report", bag)[0] == run("report", bag)[0] == 0
    assert len(list(tmp_path.glob("runs/report-*/report.html"))) == 2


@pytest.mark.parametrize("kept", [topics.MISSION, topics.STATUS, topics.ODOM])
def test_one_message_is_enough_for_a_report(run, tmp_path, kept):
    handmade.write(tmp_path / "bag", [next(m for m in handmade.flight() if m[1] is kept)])
    status, printed, _ = run("report", "bag", "--out", "out", "--json")
    assert (status, json.loads(printed)["outcome"]) == (0, "unfinished")


@pytest.mark.parametrize(
    ("name", "listed"),
    [
        ("mcap-talker", "/topic (std_msgs/msg/String, 10 messages)"),
        ("sqlite3-talker", "/rosout (rcl_interfaces/msg/Log, 10 messages)"),
        ("mcap-split-no-metadata", "metadata.yaml is missing"),
    ],
)
def test_a_bag_of_another_robot_opens_and_its_topics_are_listed(run, shared, name, listed):
    status, printed, error = run("report", shared / "samples" / "bags" / name)
    assert (status, printed) == (2, "")
    assert "holds no swarm flight" in error
    assert listed in error


def test_compare_sets_flights_side_by_side_and_says_how_their_missions_differ(run, bag, tmp_path):
    wider = handmade.MISSION.replace("link_range_m: 150", "link_range_m: 250")
    handmade.write(tmp_path / "[red]wide", [(0, topics.MISSION, 0, wider), *handmade.flight()[1:]])
    status, printed, error = run("compare", bag, "[red]wide", "--out", "out")
    assert status == 0
    assert re.search(r"\[red\]wide.*Link uptime +88\.9% +100\.0%", printed, re.DOTALL)
    assert "also differ in fleet.link_range_m" in error
    with (tmp_path / "out" / "comparison.csv").open(newline="") as file:
        assert [row["link_uptime"] for row in csv.DictReader(file)] == ["0.888889", "1.0"]
    assert len(json.loads(run("compare", bag, bag, "--json")[1])["flights"]) == 2
    assert run("compare", bag)[0] == 2


def test_another_planner_is_labelled_a_simulation_and_agrees_with_simulate(run, bag, tmp_path):
    (tmp_path / "mission.yaml").write_text(handmade.MISSION)
    alone = json.loads(run("simulate", "mission.yaml", "--planner", "epsilon-greedy", "--json")[1])
    result = json.loads(run("replan", bag, "--planner", "epsilon-greedy", "--json")[1])
    assert result["kind"] == "simulation"
    assert [row["planner"] for row in result["simulated"]] == ["epsilon-greedy", "ga"]
    assert (result["simulated"][0]["slots"], result["recorded"]["slots"]) == (alone["slots"], 4)
    assert run("replan", bag, "--planner", "nobody")[0] == 2


def test_decisions_that_the_planner_would_not_make_fail_the_replan(run, bag):
    status, _, error = run("replan", bag)
    assert (status, "first differ after slot 0" in error) == (1, True)


def test_the_fitted_block_is_a_mission_file(run, bag, tmp_path):
    status, printed, _ = run("fit-power", bag)
    (tmp_path / "fitted.yaml").write_text(printed)
    power = load_scenario(tmp_path / "fitted.yaml").mission.fleet.power
    assert (status, power.profile_w) == (0, yaml.safe_load(printed)["fleet"]["power"]["profile_w"])
    assert power.hover_w == json.loads(run("fit-power", bag, "--json")[1])["hover_w"]
