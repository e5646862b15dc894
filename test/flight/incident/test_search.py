"""A search ends when its area has been listened to."""

import numpy as np
import pytest
from support.bags import recorded
from support.incident import Quick, search
from support.surveyor import tracks_m

from uav_deploy_ros.analysis.score.flight import load_flight
from uav_deploy_ros.analysis.score.summary import summarise
from uav_deploy_ros.flight.hearing.aggregation import Aggregator
from uav_deploy_ros.forecast.assessment import assess
from uav_deploy_ros.kinds.grid.tours.leads import Leads
from uav_deploy_ros.model.swarm import CellCount, HeardClient, Outcome, Table
from uav_deploy_ros.simulation.hills import invented_terrain

OVER_13, RING_OF_13 = (100.0, 0.0, 40.0), {7, 8, 12, 14, 17, 18}


def share_by_tracks(scenario, bag, step_s):
    """Of the cells, those that had an airborne UAV within 110 m for 180 s on end."""
    points_m = tracks_m(bag, scenario.uavs)
    gaps_m = np.linalg.norm(points_m[:, :, None, :2] - scenario.site.centres_m, axis=-1)
    spell, longest = np.zeros((2, len(scenario.site.grid)))
    for heard in ((gaps_m <= 110) & (points_m[:, :, 2:] > 20)).any(axis=1):
        spell = (spell + step_s) * heard
        longest = np.maximum(longest, spell)
    return (longest >= 180).mean()


@pytest.mark.parametrize("limit_s", [None, 300])
def test_with_payloads_that_hear_nobody_the_summary_has_the_share_that_the_tracks_show(
    tmp_path, request, limit_s
):
    side, uavs = (15, 7) if request.config.getoption("--whole") else (6, 3)
    scenario = search(side, uavs, end={"time_limit_s": limit_s})
    swarm = Quick(scenario)
    with recorded(swarm, tmp_path / "bag") as note:
        swarm.fly(note)
    summary = summarise(load_flight(tmp_path / "bag"))
    counted = share_by_tracks(scenario, tmp_path / "bag", 0.5)
    print(f"{swarm.now_s} s, {summary['searched_fraction']:.3f}, by the tracks {counted:.3f}")
    assert summary["searched_fraction"] == pytest.approx(counted, abs=0.05)
    assert (counted >= 0.99) == (summary["outcome"] == "quiet") == (limit_s is None)
    assert any("ended short" in note for note in summary["notes"]) == bool(limit_s)


def listened(scenario, reports):
    """The cells that are searched after a report from over cell 13 at each of these times."""
    cells = Aggregator(scenario)
    for at_s, rows in reports:
        cells.hear(1, OVER_13, Table(at_s, rows), at_s)
    return {row.cell for row in cells.cells(at_s).rows if row.searched}


def test_a_cell_is_searched_only_by_an_unbroken_spell_of_the_longest_scan():
    scenario, silence = search(5, 1, "phones"), [(at_s, ()) for at_s in range(0, 300, 5)]
    assert listened(scenario, silence[:36]) == set()
    assert listened(scenario, silence[:37]) == {13, *RING_OF_13}
    assert listened(scenario, silence[:25] + silence[35:]) == set()


def test_a_sign_of_life_leaves_the_cells_around_unsearched_and_is_no_client():
    reports = [(at_s, (HeardClient(OVER_13),) * (at_s == 100)) for at_s in range(0, 200, 5)]
    assert listened(search(5, 1, "phones"), reports) == {13}


def test_ground_that_a_ridge_hides_is_not_searched_from_next_door():
    scenario = search(9, 1, site={"terrain": invented_terrain(3, 300, 1.2)})
    counts = []
    for point_m in scenario.world.aloft(scenario.site.centres_m[30:35], 40.0).tolist():
        cells = Aggregator(scenario)
        for at_s in range(0, 200, 20):
            cells.hear(1, tuple(point_m), Table(at_s, ()), at_s)
        counts.append(sum(row.searched for row in cells.cells(200).rows))
    assert 1 <= min(counts) < 7


def test_a_phone_is_looked_for_between_those_that_heard_it_until_it_is_found():
    leads, everywhere = Leads(search(9, 1, "phones")), np.ones(81, bool)
    rows = [CellCount((0, 0, 0), cell, 0, 0.0, 0, signs=1) for cell in (38, 42)]
    leads.note(Table(0.0, tuple(rows)), ())
    likely, noisy = leads.reckon(everywhere)
    assert likely[0] == 40 and noisy[40] and not noisy[0]
    leads.note(Table(0.0, (CellCount((0, 0, 0), 40, 0, 0.0, served=1),)), ())
    assert leads.reckon(everywhere)[0] == []


@pytest.mark.parametrize("source", ["phones", "radio"])
def test_people_who_are_heard_from_next_door_are_served_before_the_search_ends(source):
    swarm = Quick(search(4, 3, source, clients={"cells": {3: 2, 12: 1}})).fly()
    assert swarm.status.clients_served == 3
    assert all(row.searched for row in swarm.cells.values()) and len(swarm.cells) == 16


def test_a_uav_whose_payload_is_silent_searches_nothing_and_is_called_home():
    swarm = Quick(search(3, 1))
    swarm.payloads.follow = lambda status: {0: Table(status.stamp_s, ())}
    assert swarm.fly().said("gets no report from its payload")
    assert swarm.status.outcome is Outcome.FAILED
    assert [cell for cell, row in swarm.cells.items() if row.searched] == [4]


def test_check_gives_the_whole_search_and_what_one_set_of_batteries_covers():
    scenario = search(7, 2, fleet={"battery_wh": 50, "spare_batteries": 0})
    answer = assess(scenario, 60)
    flown = Quick(scenario).fly()
    share = sum(row.searched for row in flown.cells.values()) / 49
    assert flown.status.outcome is Outcome.BATTERIES_SPENT and answer.result["feasible"] is False
    assert answer.result["search"]["one_set_fraction"] == pytest.approx(share, abs=0.15)
    assert answer.result["search"]["duration_s"] > flown.now_s
