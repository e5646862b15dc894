"""Whole flights of `tours`, in one process. The judge checks every promise at every step."""

import math
from itertools import groupby

import numpy as np
import pytest
from support.swarm import Swarm, scenario_of

from uav_deploy_ros.kinds.grid.bound import least_time_s
from uav_deploy_ros.kinds.grid.tours.setting import tour_planner
from uav_deploy_ros.model.swarm import Duty, Outcome, Phase
from uav_deploy_ros.planning.transit.envelope import Envelope
from uav_deploy_ros.planning.transit.linked_leg import linked_leg
from uav_deploy_ros.simulation.swarm.forecast import forecast
from uav_deploy_ros.simulation.swarm.swarm import STEP_S
from uav_deploy_ros.wire import topics

STILL = {"move_probability": 0, "known": True}


def touring(link_m, side=7, uavs=7, count=200, clients=STILL, fleet=(), name="tours", **more):
    fleet = {"link_range_m": link_m, **dict(fleet)}
    return scenario_of(
        side, uavs, count, fleet=fleet, clients=clients, planner={"name": name}, **more
    )


def stops(swarm):
    return [event.text for event in swarm.events if event.kind == "stop"]


@pytest.mark.parametrize(("link_m", "most_s"), [(994, 330), (400, 380), (150, 560)])
def test_known_clients_are_served_in_time_linked_and_as_forecast(link_m, most_s):
    scenario = touring(link_m)
    swarm = Swarm(scenario).finish()
    assert (swarm.status.outcome, swarm.unlinked_s, stops(swarm)) == (Outcome.COMPLETE, 0, [])
    assert least_time_s(scenario) < swarm.now_s <= most_s
    assert forecast(scenario, 60).duration_s == pytest.approx(swarm.now_s, rel=0.15)


def test_people_who_walk_unseen_are_found_sooner_than_by_belief():
    times_s = [
        Swarm(touring(994, 5, 4, 80, {"speed_mps": 1.2}, name=name)).finish().now_s
        for name in ("tours", "belief")
    ]
    assert times_s[0] < 0.75 * times_s[1]


def test_a_uav_does_not_stop_at_its_waypoints():
    swarm = Swarm(touring(994, uavs=1, count=300))
    swarm.until(lambda: swarm.status.slot >= 1)
    speeds_mps = []
    swarm.until(
        lambda: speeds_mps.append(swarm.vehicles[0].body.speed_mps) or swarm.status.slot > 8
    )
    assert np.mean(speeds_mps) > 6


def flown_while_one_sticks_m(swarm, stuck):
    swarm.suffer(stuck, "stuck", 18)
    flown_m = np.zeros(len(swarm.vehicles))
    for _ in range(36):
        swarm.step()
        flown_m += [vehicle.body.speed_mps / 2 for vehicle in swarm.vehicles]
    return flown_m


@pytest.mark.parametrize("spacing_m", [60, 100])
def test_a_turn_takes_at_most_a_second_off_the_time_over_a_cell(spacing_m):
    scenario = touring(spacing_m + 40, 5, 3, 30, site={"cell_spacing_m": spacing_m})
    swarm, over = Swarm(scenario), []
    while not swarm.said("The job is done"):
        swarm.step()
        over.append(scenario.site.cells_at(np.array([v.position_m[:2] for v in swarm.vehicles])))
    for cells in np.transpose(over):
        _, *passes_s, _ = (STEP_S * len(list(steps)) for _, steps in groupby(cells))
        assert min(passes_s) >= spacing_m / scenario.performance.speed_mps - 1


def test_a_late_uav_delays_nobody_who_does_not_depend_on_it():
    swarm = Swarm(touring(994, uavs=3)).until_moving(slot=3)
    flown_m = flown_while_one_sticks_m(swarm, 1)
    assert flown_m[0] < 40 and flown_m[1:].min() > 100
    assert stops(swarm) == [] and swarm.finish().status.outcome is Outcome.COMPLETE


@pytest.mark.parametrize("stuck", [1, 2, 3])
def test_a_chain_waits_for_a_uav_that_sticks_and_stays_linked(stuck):
    swarm = Swarm(touring(150, uavs=3, clients=STILL | {"cells": {21: 5, 27: 5}}))
    flown_while_one_sticks_m(swarm.until_moving(slot=1), stuck)
    assert (swarm.finish().status.outcome, swarm.unlinked_s) == (Outcome.COMPLETE, 0)


@pytest.mark.parametrize("seed", [13, 22])
def test_relays_that_are_late_by_turns_jam_nobody(seed):
    swarm = Swarm(touring(150, seed=seed)).wait(35)
    for turn in range(1, 23):
        swarm.wait(7).suffer(1 + turn % 7, "stuck", 6)
        assert swarm.status.phase is Phase.SERVING


def test_a_long_radio_reaches_cells_that_no_chain_of_neighbours_does():
    far = STILL | {"cells": {0: 5}}
    assert Swarm(touring(994, uavs=1, clients=far)).finish().status.outcome is Outcome.COMPLETE
    assert Swarm(touring(150, uavs=1, clients=far)).finish().status.outcome is Outcome.UNREACHABLE


def test_an_urgent_cell_is_served_before_nearer_ones():
    def served_at_s(urgent):
        swarm = Swarm(touring(994, uavs=2, count=400)).until_moving()
        places_m = np.array([vehicle.position_m[:2] for vehicle in swarm.vehicles])
        gaps_m = np.linalg.norm(swarm.scenario.site.centres_m[:, None] - places_m, axis=-1)
        cell = int(gaps_m.min(axis=1).argmax())
        if urgent:
            swarm.coordinator.mark_urgent(cell)
        swarm.until(lambda: any(r.served for r in swarm.aggregator.cells(0).rows if r.cell == cell))
        return swarm.now_s, swarm.wait(30).said(f"Urgent cell {cell} has been served")

    (soon_s, told), (late_s, _) = served_at_s(True), served_at_s(False)
    assert told and soon_s < late_s - 30


def test_a_uav_swaps_its_battery_while_the_others_fly_on():
    swarm = Swarm(touring(994, uavs=3, count=560, fleet={"swap_time_s": 20})).until_moving()
    swarm.suffer(2, "low_battery").until(lambda: swarm.duties[1] is Duty.AWAITING_BATTERY)
    served = swarm.status.clients_served
    swarm.until(lambda: swarm.duties[1] is Duty.FLYING)
    assert swarm.status.clients_served > served + 30
    swarm.wait(40)
    assert math.hypot(*swarm.vehicles[1].position_m[:2]) > 80
    assert swarm.finish().status.outcome is Outcome.COMPLETE


@pytest.mark.parametrize("link_m", [994, 150])
def test_a_mission_of_several_batteries_lands_each_with_its_reserve(link_m):
    fleet = {"battery_wh": 30, "spare_batteries": 20, "swap_time_s": 20}
    swarm = Swarm(touring(link_m, 5, 3, 1000, fleet=fleet)).finish()
    assert (swarm.status.outcome, swarm.unlinked_s) == (Outcome.COMPLETE, 0)
    assert len(swarm.landing_charges) > 3 and min(swarm.landing_charges) >= 0.2


def test_a_slot_is_not_flown_out_of_step_if_links_or_lines_are_too_tight():
    sky = Envelope.of(touring(150))
    starts_m = np.array([(100.0, 0.0), (200.0, 0.0)])
    assert linked_leg(sky, starts_m, starts_m + [(-50, 87), (-50, 87)]).parents.tolist() == [0, 1]
    assert linked_leg(sky, starts_m, starts_m + [(0, 0), (100, 0)]) is None
    assert linked_leg(sky, starts_m, starts_m[::-1].copy()) is None


def test_recorded_decisions_are_made_again_from_the_wire():
    swarm = Swarm(touring(400, 5, 3, 60, {"speed_mps": 1.2})).finish()
    planner = tour_planner(swarm.scenario)
    assert len(swarm.decisions) > 5
    for made in swarm.decisions:
        read = topics.DECISIONS.decode(topics.DECISIONS.encode(made))
        assert planner.plan(read.observation, read.underway) == made.cells
