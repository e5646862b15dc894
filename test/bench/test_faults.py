import pytest
from support.plans import run
from support.swarm import scenario_of

from uav_deploy_ros.flight.executive.batteries import Reserves
from uav_deploy_ros.flight.executive.operator import Operator
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.vehicle.custody import Custody
from uav_deploy_ros.model.swarm import Phase
from uav_deploy_ros.simulation.swarm import excuses
from uav_deploy_ros.simulation.swarm.chance import fly_by_chance
from uav_deploy_ros.simulation.swarm.drill import Drill
from uav_deploy_ros.simulation.swarm.judge import ACTS, APART, CLEAR, LANDS, ONLY_OURS, TRUE_OUTCOME
from uav_deploy_ros.simulation.swarm.swarm import DeskSwarm

MISSION = {
    "site": {"rows": 3, "columns": 3, "cell_spacing_m": 100},
    "fleet": {"uavs": 2, "height_m": 40, "link_range_m": 150},
    "clients": {"count": 60, "known": True},
    "planner": {"name": "adjacent"},
}


@pytest.mark.parametrize("seed", range(1, 31))
def test_a_flight_with_random_faults_breaks_no_promise(seed):
    drill, swarm = fly_by_chance(seed)
    assert swarm.judge.broken == [], drill.text
    assert swarm.status.phase is Phase.DONE


def test_a_saved_drill_flies_as_it_did():
    drill, first = fly_by_chance(3)
    assert drill.faults and Drill.read(drill.text).fly().events == first.events


def broken(drill):
    return {finding.promise for finding in drill.fly().judge.broken}


def test_the_judge_sees_a_parked_uav_and_excuses_only_by_its_rules():
    swarm = DeskSwarm(scenario_of(uavs=2))
    one, other = (uav.vehicle for uav in swarm.uavs.values())
    swarm.command("land", 2)
    while one.position_m[2] < 5:
        swarm.step()
    other.body.position_m = (one.position_m[0] + 3, one.position_m[1], 0.0)
    swarm.step()
    assert [(finding.promise, finding.excuse) for finding in swarm.judge.findings] == [(APART, "")]
    other.body.position_m = (50.0, 50.0, 0.0)
    swarm.step()
    one.inject("crash")
    other.body.position_m = (*one.position_m[:2], 0.0)
    swarm.step()
    assert swarm.judge.findings[-1].excuse == excuses.FALL


def test_the_judge_sees_a_reserve_that_nobody_keeps(monkeypatch):
    for rule in ("must_leave", "must_hurry", "must_land", "cannot_fly"):
        monkeypatch.setattr(Reserves, rule, lambda *_: False)
    fleet = MISSION["fleet"] | {"battery_wh": 20}
    assert LANDS in broken(
        Drill(MISSION | {"fleet": fleet, "clients": {"count": 400, "known": True}})
    )


def test_the_judge_sees_a_command_that_does_nothing(monkeypatch):
    monkeypatch.setattr(Operator, "_bring_down", lambda *_: None)
    assert ACTS in broken(Drill(MISSION, acts=((60.0, "land", 1),)))


def test_the_judge_sees_a_zone_that_nobody_heeds(monkeypatch):
    monkeypatch.setattr(Roster, "draw_zones", lambda _: None)
    assert CLEAR in broken(Drill(MISSION, acts=((1.0, "avoid", [80, 0, 90]),)))


def test_the_judge_sees_a_command_over_a_pilot(monkeypatch):
    monkeypatch.setattr(Custody, "release", lambda *_: None)
    assert ONLY_OURS in broken(
        Drill(MISSION, ({"at_s": 50, "uav": 1, "kind": "pilot", "duration_s": 60},))
    )


def test_a_run_that_ends_too_soon_fails_the_bench_and_is_shrunk(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(Roster, "_overdue_s", lambda *_: 0.0)
    silence = {"at_s": 60, "uav": 1, "kind": "link_loss"}
    drill = Drill(MISSION, ({"at_s": 9, "kind": "gps_warning"}, silence), ((62.0, "land", 0),))
    monkeypatch.setattr(
        "uav_deploy_ros.bench.suites.faults.fly_by_chance", lambda _: (drill, drill.fly())
    )
    assert run("bench", "faults", "--seeds", 1, "--first-seed", 7, "--out", tmp_path) == 1
    assert "1 of 1 flights broke a promise" in capsys.readouterr().err
    shrunk = Drill.read((tmp_path / "seed-7.yaml").read_text())
    assert (shrunk.faults, broken(shrunk)) == ((silence,), {TRUE_OUTCOME})
