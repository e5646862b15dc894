import json

import pytest

from uav_deploy_ros.cli.main import main


def simulate(capsys, *arguments):
    with pytest.raises(SystemExit) as stop:
        main(["simulate", *map(str, arguments)])
    return stop.value.code, *capsys.readouterr()


def test_json_stands_alone_and_accounts_for_every_client(capsys):
    code, out, err = simulate(capsys, "--planner", "epsilon-greedy", "--seed", 3, "--json")
    result = json.loads(out)
    assert (code, err, result["outcome"], result["seed"]) == (0, "", "complete", 3)
    assert sum(slot["served"] for slot in result["history"]) == result["clients_total"] == 200
    assert result["slots_to_95_percent"] < result["slots"] == len(result["history"])


def test_clients_beyond_the_chain_are_named_as_the_cause(tmp_path, capsys):
    mission = tmp_path / "short.yaml"
    mission.write_text("fleet: {uavs: 2, link_range_m: 150}\nclients: {move_probability: 0}")
    code, _, err = simulate(capsys, mission, "--max-slots", 30)
    assert code == 1
    assert "beyond the relay chain's reach, so raise fleet.uavs" in err


def test_known_clients_show_the_planner_every_cell(tmp_path, capsys):
    mission = tmp_path / "known.yaml"
    mission.write_text("clients: {cells: {27: 4}, move_probability: 0, known: true}")
    assert "4 of 4 clients in 1 slot" in simulate(capsys, mission, "--planner", "ilp")[1]


def test_an_unknown_planner_is_bad_input(capsys):
    code, _, err = simulate(capsys, "--planner", "[bold]x")
    assert code == 2
    assert "[bold]x" in err
