"""Places that are kept linked through many batteries."""

import numpy as np
import pytest
from support.incident import Quick, listed

from uav_deploy_ros.kinds.loading import load_text
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.file.document import write_yaml
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import Outcome

FLEET = {"battery_wh": 45, "spare_batteries": 40, "swap_time_s": 30}


def needs(scenario):
    return kind_of(scenario.mission).assess(scenario)


def share_overhead(swarm, places_m):
    """From when a linked UAV first is within 50 m of each place, until the swarm turns home."""
    manned = []

    def look():
        gaps_m = np.linalg.norm(swarm.linked_m[:, None, :2] - places_m, axis=-1)
        if swarm.status.outcome is Outcome.UNFINISHED:
            manned.append((gaps_m.min(axis=0, initial=np.inf) < 50).all())

    swarm.fly(look)
    return np.mean(manned[np.argmax(manned) :])


@pytest.mark.parametrize(
    ("cell", "link_m", "stations", "source"), [(42, 994, 1, "phones"), (44, 170, 3, "simulated")]
)
def test_the_fleet_that_check_names_keeps_a_hamlet_linked_through_three_batteries(
    cell, link_m, stations, source
):
    def mission(uavs, **fleet):
        return listed({cell: 5}, 9, uavs, link_m, source, FLEET | fleet, end={"hold_s": 1700})

    hold = needs(mission(stations)).facts["hold"]
    assert hold["stations"] == stations and "fleet.uavs" in needs(mission(stations)).shortfalls[0]
    spares = hold["batteries"] - hold["uavs"]
    assert "spare" in needs(mission(hold["uavs"], spare_batteries=spares - 1)).shortfalls[0]
    scenario = mission(hold["uavs"], spare_batteries=spares)
    assert not needs(scenario).shortfalls
    swarm = Quick(scenario)
    share = share_overhead(swarm, scenario.site.centres_m[[cell]])
    batteries = hold["uavs"] + len(swarm.said("has a fresh battery"))
    print(f"{hold}: overhead {share:.1%} on {batteries} batteries")
    assert share >= 0.98 and batteries >= 3 * stations
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 5)


def test_a_hold_that_the_batteries_do_not_last_is_not_complete():
    fleet = {"battery_wh": 25, "spare_batteries": 0}
    swarm = Quick(listed({26: 2}, uavs=1, fleet=fleet, end={"hold_s": 900})).fly()
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.BATTERIES_SPENT, 2)


def test_a_cover_plan_carries_phones_and_its_spare_uavs_relieve_the_others(tmp_path):
    places = [{"x_m": 110, "y_m": 0}, {"x_m": 220, "y_m": 40}]
    plan = {"format_version": 1, "kind": "cover", "method": "default", "seed": 1, "height_m": 40}
    plan |= {"base": {"x_m": 0, "y_m": 0}, "users_m": [[100, 20], [230, 20], [250, 50]]}
    plan |= {
        "radius_m": 60,
        "safety_m": 23,
        "link_m": 150,
        "uavs": places,
        "users": 3,
        "covered": 3,
    }
    mission = {"plan": plan, "clients": {"source": "phones"}, "end": {"hold_s": 700}}

    def loaded(**fleet):
        text = write_yaml(mission | {"fleet": FLEET | {"link_range_m": 180} | fleet})
        return load_text(text, tmp_path / "cover.yaml")

    alone = needs(loaded())
    assert "fleet.uavs is 2" in alone.shortfalls[0]
    swarm = Quick(loaded(uavs=alone.facts["hold"]["uavs"]))
    assert share_overhead(swarm, np.array([(110, 0), (220, 40)])) >= 0.98
    assert (swarm.status.outcome, swarm.status.clients_served) == (Outcome.COMPLETE, 3)
    assert len(swarm.said("is not needed for now")) >= 2


@pytest.mark.parametrize(
    ("keys", "words"), [("", "needs places"), ("planner: {name: belief}", "is for planner tours")]
)
def test_a_hold_that_cannot_be_flown_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=f"end.hold_s: {words}"):
        load_text(f"end: {{hold_s: 100}}\n{keys}", tmp_path / "mission.yaml")
