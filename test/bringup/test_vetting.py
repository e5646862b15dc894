"""What `fly` refuses, `check` refuses in the same words."""

import json

import pytest

from uav_deploy_ros.cli.main import main

REAL = "fleet: {uavs: 1, vehicles: [{address: 'udpin://127.0.0.1:14540'}]}\n"
RADIO = REAL + "clients: {source: radio}\n"


def said(capsys, *words):
    with pytest.raises(SystemExit) as end:
        main(list(map(str, words)))
    return end.value.code, capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "sim", "words"),
    [
        (REAL, "none", "rehearsal: true"),
        (REAL + "clients: {source: phones}", "none", "Set clients.relay"),
        (RADIO + "site: {base: {latitude: 47, longitude: 8}}", "none", "true altitude"),
        ("planner: {name: beleif}", "embedded", "beleif"),
        ("planner: {name: ga, options: {colour: 1}}", "embedded", "colour"),
        ("clients: {count: 200001}", "embedded", "limit of 200,000 simulated clients"),
        ("clients: {count: 9, arrivals_per_slot: 20000}", "embedded", "200,009 are over"),
        ("clients: {count: 2001, source: phones}", "embedded", "limit of 2,000 simulated phones"),
        ("{site: {rows: 11, columns: 11}, fleet: {uavs: 101}}", "embedded", "limit of 100"),
    ],
    ids=range(9),
)
def test_check_refuses_what_fly_refuses(tmp_path, capsys, text, sim, words):
    (mission := tmp_path / "m.yaml").write_text(text)
    checked = said(capsys, "check", mission, "--rehearse-s", 0)
    assert checked[0] == 2 and words in checked[1]
    flown = said(capsys, "fly", mission, "--sim", sim, "--no-ui", "--out", tmp_path / "run")
    assert flown == (2, checked[1].replace(f"{mission}: ", "", 1))
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("text", "sim"), [(REAL + "rehearsal: true", "none"), (RADIO, "none"), (REAL, "embedded")]
)
def test_a_rehearsal_real_clients_and_a_simulation_pass(tmp_path, capsys, text, sim):
    (mission := tmp_path / "m.yaml").write_text(text)
    assert said(capsys, "check", mission, "--sim", sim, "--rehearse-s", 0) == (0, "")


def test_check_says_no_to_a_wind_that_preflight_refuses(tmp_path, capsys):
    (mission := tmp_path / "m.yaml").write_text("site: {wind: {speed_mps: 12.5, from_deg: 0}}")
    with pytest.raises(SystemExit):
        main(["check", str(mission), "--json", "--rehearse-s", "0"])
    answer = json.loads(capsys.readouterr().out)
    assert answer["feasible"] is False and "max_wind_mps" in answer["shortfalls"][0]
