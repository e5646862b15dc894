import pytest

from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.model.swarm import Duty, Member
from uav_deploy_ros.simulation.autopilot.fleet import Fleet


def fleet_with(*faults):
    keys = "fleet: {uavs: 2, swap_time_s: 30, reserve_fraction: 0.3}"
    return Fleet(scenario_from_text(f"{keys}\nfaults: [{', '.join(faults)}]"))


def run(fleet, seconds):
    return [event for _ in range(seconds) for event in fleet.step(1.0)]


def test_vehicles_stand_on_the_missions_pads():
    scenario = scenario_from_text("fleet: {uavs: 3}")
    places_m = [list(vehicle.position_m[:2]) for vehicle in Fleet(scenario).vehicles.values()]
    assert places_m == scenario.pads_m.tolist()


def test_a_fault_strikes_one_uav_for_its_time_and_is_told_of():
    fleet = fleet_with("{at_s: 5, uav: 2, kind: link_loss, duration_s: 10}")
    events = run(fleet, 14)
    assert [vehicle.reachable for vehicle in fleet.vehicles.values()] == [True, False]
    events += run(fleet, 1)
    assert fleet.vehicles[2].reachable
    assert [(e.stamp_s, e.kind, e.uav) for e in events] == [(5, "fault", 2), (15, "fault", 2)]


def test_overlapping_faults_end_with_the_last():
    fleet = fleet_with(
        "{at_s: 5, uav: 1, kind: link_loss, duration_s: 10}",
        "{at_s: 10, uav: 1, kind: link_loss, duration_s: 10}",
    )
    run(fleet, 19)
    assert not fleet.vehicles[1].reachable
    run(fleet, 1)
    assert fleet.vehicles[1].reachable


@pytest.mark.parametrize(("before", "after"), [(1.0, 0.35), (0.1, 0.1)])
def test_a_low_battery_is_just_above_the_reserve_and_never_a_gain(before, after):
    fleet = fleet_with("{at_s: 5, uav: 1, kind: low_battery}")
    fleet.vehicles[1].battery_fraction = before
    run(fleet, 5)
    assert fleet.vehicles[1].battery_fraction == pytest.approx(after)


def test_each_wait_for_a_battery_brings_one_after_the_swap_time():
    fleet = fleet_with()
    for _ in range(2):
        fleet.vehicles[1].battery_fraction = 0.3
        swaps_s, start_s = [], fleet.time_s
        for _ in range(100):
            fleet.see_roster([Member(1, Duty.AWAITING_BATTERY), Member(2, Duty.FLYING)])
            swaps_s += [event.stamp_s - start_s for event in fleet.step(1.0)]
        assert swaps_s == [30] and fleet.vehicles[1].battery_fraction == 1
        fleet.see_roster([Member(1, Duty.FLYING)])
