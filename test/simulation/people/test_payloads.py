import pytest
from support.swarm import scenario_of

from uav_deploy_ros.model.swarm import Phase, Status
from uav_deploy_ros.model.vehicle import VehicleState
from uav_deploy_ros.simulation.people.payloads import Payloads
from uav_deploy_ros.simulation.people.service import CellService

SCENARIO = scenario_of(side=5, clients={"cells": {13: 8, 14: 3, 0: 1}, "move_probability": 0})


def one_stay(first_m, last_m):
    payloads = Payloads(SCENARIO, CellService(SCENARIO))
    statuses = Status(0.0, Phase.SERVING), Status(5.0, Phase.LISTENING, 5.0, slot=1)
    for status, places_m in zip(statuses, (first_m, last_m), strict=True):
        for uav, east_m in enumerate(places_m, 1):
            state = VehicleState(status.stamp_s, (east_m, 0.0, 40.0), age_s=0.0, in_air=True)
            payloads.hear(uav, state)
        reports = payloads.follow(status)
    return reports


@pytest.mark.parametrize(
    ("first_m", "last_m", "served"),
    [([100, 200], [100, 200], 8), ([200], [200], 0), ([30], [100], 0), ([30], [30], 0)],
    ids=["a linked chain", "not linked", "came late", "over another cell"],
)
def test_only_a_linked_uav_that_stays_over_the_cell_serves(first_m, last_m, served):
    reports = one_stay(first_m, last_m).values()
    assert len({row.id for report in reports for row in report.rows if row.served}) == served


def test_a_node_hears_its_own_cell_and_its_neighbours_and_no_other():
    reports = one_stay([100], [100])
    heard = {
        node: set(SCENARIO.site.cells_at([row.position_m[:2] for row in report.rows]).tolist())
        for node, report in reports.items()
    }
    assert heard == {0: {13}, 1: {13, 14}}
