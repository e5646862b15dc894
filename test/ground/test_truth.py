"""Where the page says that each UAV is, against where the simulator has it."""

import math
from collections import Counter

import pytest
from ground.heard import Heard

from uav_deploy_ros.ground import activity
from uav_deploy_ros.simulation.swarm.chance import fly_by_chance
from uav_deploy_ros.simulation.swarm.swarm import STEP_S, DeskSwarm

WITHIN = round(2 / STEP_S)


def said_and_true(seed, monkeypatch):
    """For each UAV, a pair at each step. Then how often one with no fault was unknown, or not."""
    step, heard, moved, pairs, sound = DeskSwarm.step, {}, set(), {}, Counter()

    def watched(swarm):
        step(swarm)
        view = heard.setdefault(swarm, Heard(swarm)).listen(links=False).poll()
        for uav, pad_m in zip(swarm.coordinator.roster.uavs, swarm.scenario.pads_m, strict=True):
            if math.isfinite(uav.former_pad_m[0]):  # The crew has been told of a new pad.
                moved.add(uav.number)
            vehicle = swarm.uavs[uav.number].vehicle
            away_m = math.dist(
                vehicle.position_m[:2], uav.pad_m[:2] if uav.number in moved else pad_m
            )
            true = "air" if vehicle.height_m > 0.05 else "field" if away_m > 10 else "pad"
            said = activity.place_of(view, uav.number)
            pairs.setdefault(uav.number, []).append((said, true))
            sound[said == "unknown"] += not (vehicle.faults or vehicle.impairment.loss)

    with monkeypatch.context() as patch:
        patch.setattr(DeskSwarm, "step", watched)
        fly_by_chance(seed)
    return pairs, sound


def lies(pairs):
    return [
        (uav, (at + 1) * STEP_S, said, true)
        for uav, series in pairs.items()
        for at, (said, true) in enumerate(series)
        if said not in ("unknown", *(t for _, t in series[max(0, at - WITHIN) : at + WITHIN + 1]))
    ]


def test_the_page_has_each_uav_where_it_is_or_says_that_it_does_not_know(flight_seed, monkeypatch):
    pairs, sound = said_and_true(flight_seed, monkeypatch)
    print("said", flight_seed, Counter(said for each in pairs.values() for said, _ in each), sound)
    assert lies(pairs) == []
    assert sound[True] < 0.1 * sound[False] + 40 * len(pairs)  # A spool-up and a touchdown each.


@pytest.mark.parametrize(("said", "found"), [("pad", True), ("field", False), ("unknown", False)])
def test_a_uav_in_the_field_that_is_called_home_is_a_lie(said, found):
    assert bool(lies({1: [("air", "air")] * 9 + [(said, "field")] * 9})) == found
