import math

import numpy as np
import pytest
from support.plans import (
    CROWDS_M,
    MOVED_M,
    cover_plan,
    hover_plan,
    plan_facts,
    write_mission,
    write_users,
)
from support.swarm import Swarm

from uav_deploy_ros.flight.hearing.sightings import Sightings
from uav_deploy_ros.kinds.cover.task import worth_the_flight
from uav_deploy_ros.kinds.loading import load_scenario
from uav_deploy_ros.kinds.planned.kind import visits
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.model.swarm import HeardClient, Outcome, Phase, Table
from uav_deploy_ros.planning.placement.cover.problem import CoverProblem
from uav_deploy_ros.planning.relays.homeward import linked_needs_s
from uav_deploy_ros.planning.transit.envelope import Envelope


def swarm_for(folder, plan, users_m=None, **sections):
    if users_m is not None:
        write_users(folder / "now.csv", users_m)
        sections["clients"] = sections.get("clients", {}) | {"file": "now.csv"}
    sections["fleet"] = {"link_range_m": 170} | sections.get("fleet", {})
    if plan["kind"] == "cover":
        sections.setdefault("end", {"hold_s": 90})
    return Swarm(load_scenario(write_mission(folder, plan, **sections)))


def positions(swarm):
    return np.array(sorted(vehicle.position_m[:2] for vehicle in swarm.vehicles))


def test_a_swarm_whose_users_stay_holds_the_plans_places(tmp_path):
    swarm = swarm_for(tmp_path, cover_plan())
    swarm.until(lambda: swarm.status.slot == 2)
    assert positions(swarm) == pytest.approx(np.array([[-60, 100], [110, 20], [200, 90]]), abs=3)
    swarm.finish()
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 24)
    assert swarm.status.slot == 3 and not swarm.said("Redeploying")


def test_users_that_have_moved_bring_one_safe_redeployment(tmp_path):
    swarm = swarm_for(tmp_path, cover_plan(), MOVED_M)
    swarm.until(lambda: swarm.status.slot == 2 and swarm.status.phase is Phase.SERVING)
    swarm.restart_planner()
    swarm.finish()
    assert len(swarm.said("Redeploying")) == 1
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 24)
    assert swarm.closest_m >= 10 and swarm.unlinked_s == swarm.outside_s == 0


def test_users_that_nobody_hears_are_not_flown_to(tmp_path):
    users_m = np.vstack([CROWDS_M[:16], CROWDS_M[16:] * (-1, -1)])
    swarm = swarm_for(tmp_path, cover_plan(), users_m, clients={"known": False}).finish()
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.UNREACHABLE, 16)
    assert not swarm.said("Redeploying")


def test_the_rest_close_ranks_when_the_relay_is_called_home(tmp_path):
    swarm = swarm_for(tmp_path, cover_plan(), end={"hold_s": 120})
    swarm.until(lambda: swarm.status.slot == 1 and swarm.status.phase is Phase.SERVING)
    relay = min(
        swarm.uavs, key=lambda n: math.dist(swarm.uavs[n].vehicle.position_m[:2], (110, 20))
    )
    swarm.command("return", relay)
    swarm.finish()
    assert swarm.said("2 UAVs cover") and swarm.status.outcome is Outcome.COMPLETE
    assert swarm.closest_level_m >= 10


def test_a_move_must_win_enough_users_for_long_enough():
    old_m, new_m = np.array([[0.0, 0.0]]), np.array([[400.0, 0.0]])

    def worth(here, there, left_s):
        problem = CoverProblem([(0, 0)] * here + [(400, 0)] * there, 50, 0, 500)
        return worth_the_flight(problem, old_m, new_m, Performance(), left_s)

    assert worth(40, 60, left_s=300)
    assert not worth(40, 60, left_s=60)
    assert not worth(49, 51, left_s=1e6)


def test_a_stop_that_outlasts_a_battery_is_resumed_and_was_forecast(tmp_path):
    swarm = swarm_for(tmp_path, hover_plan(stops_s=(500, 30)), fleet={"battery_wh": 35})
    energy_wh, serving_s, charge = 0.0, 0.0, 1.0
    while swarm.status.phase is not Phase.DONE and swarm.now_s < 3000:
        swarm.step()
        before, charge = charge, swarm.vehicles[0].battery_fraction
        energy_wh += 35 * max(0.0, before - charge)
        serving_s += 0.5 * (swarm.status.phase is Phase.SERVING)
    facts = plan_facts(swarm.scenario)
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 2)
    assert serving_s == pytest.approx(530, abs=5)
    assert len(swarm.landing_charges) == facts["batteries"] == 2
    assert energy_wh == pytest.approx(facts["energy_wh"], rel=0.05)


def test_the_forecast_turns_for_home_when_the_flight_does(tmp_path):
    scenario = swarm_for(tmp_path, hover_plan()).scenario
    (visit,) = visits(scenario.mission, 40, np.array([[150.0, 0.0]]), [30])
    at_m, pads_m = {1: (150.0, 0.0, 40.0)}, {1: (*scenario.pads_m[0], 0.0)}
    flight_s = linked_needs_s(Envelope.of(scenario), scenario.battery, at_m, pads_m)[1]
    assert visit.kept_s == pytest.approx(flight_s, rel=0.1)


def test_a_user_is_known_once_at_its_last_place_until_it_is_forgotten():
    sightings, unnamed = Sightings(), HeardClient((50.0, 0.0, 0.0))
    sightings.hear(1, Table(0, (HeardClient((0.0, 0.0, 0.0), 7), unnamed, unnamed)), 1)
    lost = HeardClient((math.nan, 0.0, 0.0), 8)
    sightings.hear(2, Table(0, (HeardClient((9.0, 0.0, 0.0), 7), unnamed, lost)), 2)
    assert [row.position_m[0] for row in sightings.users(3).rows] == [9, 50, 50]
    assert not sightings.users(1000).rows
