from dataclasses import replace

import pytest
from analysis import handmade

from uav_deploy_ros.analysis.replanning import confirm
from uav_deploy_ros.analysis.score.flight import load_flight
from uav_deploy_ros.kinds.grid.planner import mission_planner
from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.rules import Observation
from uav_deploy_ros.model.swarm import Decision
from uav_deploy_ros.wire import topics

MISSION = handmade.MISSION.replace("name: ga", "name: epsilon-greedy")


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    """Eight decisions, with the planner restarted before the sixth."""
    scenario, cells = scenario_from_text(MISSION), (24, 24, 24)
    messages = [(0, topics.MISSION, 0, MISSION)]
    for slot in range(8):
        if fresh := slot in (0, 5):
            planner = mission_planner(scenario)
        counts = {cell: cell * slot % 7 for cell in scenario.site.grid.in_view((24, *cells))}
        seen = Observation(slot, cells, counts)
        cells = planner.plan(seen)
        messages.append((slot, topics.DECISIONS, 0, Decision(slot, seen, cells, 0.1, fresh)))
    messages += messages[-2:]  # A latched history that was delivered twice.
    return load_flight(handmade.write(tmp_path_factory.mktemp("replan") / "bag", messages))


def test_the_recorded_planner_decides_the_same_across_a_restart(flight):
    result = confirm(flight)
    assert (result.decisions, result.same, result.differences) == (8, 8, ())


def test_a_decision_that_differs_is_named(flight):
    decisions = list(flight.decisions)
    decisions[3] = replace(decisions[3], cells=(0, 1, 2))
    (found,) = confirm(replace(flight, decisions=decisions)).differences
    assert (found.slot, found.recorded, found.replanned) == (
        3,
        (0, 1, 2),
        flight.decisions[3].cells,
    )


def test_decisions_after_a_missing_one_are_unchecked_until_the_next_restart(flight):
    result = confirm(replace(flight, decisions=flight.decisions[:2] + flight.decisions[3:]))
    assert (result.same, result.unchecked, result.differences) == (5, 2, ())
