"""Which job a chain gets next, on level ground with links of 150 m."""

from dataclasses import replace

import pytest
from support.swarm import scenario_of

from uav_deploy_ros.planning.relays.chains import chains_of
from uav_deploy_ros.planning.relays.formation import Formation
from uav_deploy_ros.planning.relays.reliefs import Hand, Headcount
from uav_deploy_ros.planning.tours.jobs import Jobs, Want
from uav_deploy_ros.planning.transit.envelope import Envelope

SCENARIO = scenario_of(9, 3)
NEAR, FAR = 41, 43
PARKED = Hand((20.0, 0.0, 40.0), 900.0, parked=True)


def plan(hands, cells, fleet, at_m=()):
    sky, wants = Envelope.of(SCENARIO), dict.fromkeys(cells, Want(60.0, 60.0))
    formation = Formation(sky, dict(at_m), 0, [])
    return Jobs(chains_of(sky), SCENARIO.battery, formation, hands, wants).plan(True, fleet)


@pytest.mark.parametrize(("due", "launched"), [(2, set()), (0, {1})])
def test_the_far_job_waits_for_batteries_that_are_due_and_not_for_a_late_crew(due, launched):
    assert plan({1: PARKED}, (NEAR, FAR), Headcount(3, 2, due)).launch == launched


@pytest.mark.parametrize(("needed_s", "is_sent"), [(0.0, True), (800.0, False)])
def test_a_job_counts_the_time_for_which_its_uav_must_first_relay_for_others(needed_s, is_sent):
    hand = replace(PARKED, parked=False, needed_s=needed_s)
    routing = plan({1: hand}, (NEAR,), Headcount(1, 0), {1: hand.pad_m})
    assert (bool(routing.routes), bool(routing.rest)) == (is_sent, not is_sent)
