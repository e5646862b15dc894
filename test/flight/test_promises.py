"""`Swarm` and `Drill` judge all the promises. Each test adds what ending well means for it."""

import math
from concurrent.futures import Future
from pathlib import Path

import pytest
import shapely
from support.swarm import Swarm, both_planners, scenario_of

from uav_deploy_ros.model.swarm import UNACCOUNTED_KIND, Duty, Outcome, Phase, Reason
from uav_deploy_ros.model.vehicle import Action, Mode
from uav_deploy_ros.simulation.swarm import excuses
from uav_deploy_ros.simulation.swarm.drill import Drill

FAR = {"cells": {0: 200}, "move_probability": 0, "known": True}
ENDINGS = {
    "all-sent-home-alone": (Outcome.COMPLETE, [6]),
    "complete-while-aloft": (Outcome.COMPLETE, [1]),
    "empty-yields-to-full": (Outcome.TIME_LIMIT, []),
    "glitch-then-battery": (Outcome.COMPLETE, []),
    "gps-glitch": (Outcome.COMPLETE, []),
    "gps-glitch-on-return": (Outcome.COMPLETE, []),
    "lands-on-parked-uav": (Outcome.TIME_LIMIT, [4]),
    "pilot-during-landing": (Outcome.COMPLETE, []),
}
EXCUSED = {
    "held-up-with-just-the-charge-for-its-own-return": [excuses.CHARGE],
    "silent-behind-a-zone-that-cuts-it-off": [excuses.UNROUTED],
}


def unaccounted(swarm):
    return [event.uav for event in swarm.events if event.kind == UNACCOUNTED_KIND]


def on_station(**sections):
    swarm = Swarm(scenario_of(side=5, uavs=4, clients=FAR, **sections))
    return swarm.until_serving()


def on_its_pad(swarm, uav):
    return math.dist(swarm.vehicles[uav - 1].position_m, (*swarm.scenario.pads_m[uav - 1], 0)) < 2.5


@pytest.mark.parametrize("name", ENDINGS)
def test_a_drill_that_once_ended_badly_ends_well(shared, name):
    swarm = Drill.read((shared / "drills" / f"{name}.yaml").read_text()).fly()
    assert swarm.judge.broken == []
    assert swarm.judge.closest_m >= 10
    assert (swarm.status.outcome, unaccounted(swarm)) == ENDINGS[name]
    assert not any(uav.vehicle.position_m[2] for uav in swarm.uavs.values())
    returns = [order for _, order in swarm.commands if getattr(order, "action", 0) is Action.RETURN]
    assert returns == []


def test_no_uav_leaves_an_area_with_a_bay_in_it(shared):
    drill, outside = Drill.read((shared / "drills" / "return-leaves-the-area.yaml").read_text()), []

    def look(swarm):
        places_m = [uav.vehicle.position_m[:2] for uav in swarm.uavs.values()]
        outside.append(not swarm.scenario.site.area.covers(shapely.multipoints(places_m)))

    swarm = drill.fly(look)
    assert (swarm.judge.findings, any(outside), unaccounted(swarm)) == ([], False, [1, 2, 3, 4])
    assert all(
        math.dist(uav.vehicle.position_m, uav.vehicle.home_m) < 2 for uav in swarm.uavs.values()
    )


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("drills/*")), ids=lambda p: p.stem
)
def test_a_drill_that_the_bench_has_shrunk_breaks_no_promise(path, capsys):
    findings = Drill.read(path.read_text()).fly().judge.findings
    assert [finding.excuse for finding in findings] == EXCUSED.get(path.stem, [])
    assert capsys.readouterr().err == ""  # A fault of our own would bring the swarm home too.


@both_planners
def test_every_uav_lands_on_its_own_pad():
    swarm = Swarm(scenario_of(side=5, uavs=7, count=30)).finish()
    assert all(on_its_pad(swarm, uav) for uav in swarm.uavs)
    assert swarm.unlinked_s == 0


@pytest.mark.parametrize(
    ("kind", "seconds"), [("gps_loss", 6), ("link_loss", None), ("pilot", None)]
)
@both_planners
def test_a_fault_over_the_pads_holds_up_no_landing_for_long(kind, seconds):
    swarm = Swarm(scenario_of(uavs=4))
    swarm.until(lambda: swarm.status.phase is Phase.RETURNING).wait(8).suffer(1, kind, seconds)
    swarm.until(lambda: not any(vehicle.armed for vehicle in swarm.vehicles), 180)
    assert (swarm.finish().status.outcome, swarm.judge.findings) == (Outcome.COMPLETE, [])


@pytest.mark.parametrize(("kind", "seconds"), [("gps_loss", 25), ("link_loss", 20)])
@both_planners
def test_a_uav_whose_failsafe_has_cleared_rejoins_by_itself(kind, seconds):
    swarm = on_station()
    later_s = swarm.uavs[2].way.delay_s - swarm.scenario.mission.fleet.link_loss_s
    swarm.suffer(2, kind, seconds + later_s * (kind == "link_loss"))
    swarm.until(lambda: swarm.said("UAV 2 is back with the swarm"), 40 + later_s)
    slot = swarm.status.slot
    swarm.until(lambda: swarm.status.slot > slot + 1, 200)
    assert swarm.duties == [Duty.FLYING] * 4
    assert swarm.vehicles[1].position_m[2] == pytest.approx(40, abs=1)


def handed_back(**sections):
    swarm = on_station(**sections).suffer(2, "pilot", 10).wait(5)
    assert swarm.command("rejoin", 2) == (False, "no pilot has left UAV 2 hovering in Hold")
    swarm.until(lambda: swarm.said("it rejoins on your word"), 20).wait(30)
    assert swarm.duties[1] is Duty.RELEASED
    return swarm


@both_planners
def test_after_a_pilot_a_uav_rejoins_on_the_operators_word():
    swarm = handed_back()
    assert swarm.command("rejoin", 2)[0]
    swarm.until(lambda: len(swarm.decisions[-1].cells) == 4 and swarm.said("is back with"), 90)
    assert swarm.vehicles[1].position_m[2] == pytest.approx(40, abs=2)


@pytest.mark.parametrize("why", ["reserve", "end", "return"])
@both_planners
def test_a_uav_that_its_pilot_left_hovering_is_brought_home(why):
    swarm = handed_back()
    if why == "reserve":
        swarm.vehicles[1].battery_fraction = 0.28
    else:
        assert swarm.command("return", 2 if why == "return" else 0)[0]
    swarm.until(lambda: swarm.duties[1] is Duty.LANDED, 330)
    assert on_its_pad(swarm, 2)
    assert swarm.vehicles[1].battery_fraction >= 0.2


@both_planners
def test_one_that_its_pilot_leaves_deaf_in_hold_calls_for_that_pilot():
    swarm = on_station().suffer(2, "pilot", 30).wait(5).suffer(2, "uplink_loss").wait(35)
    swarm.command("return")
    swarm.until(lambda: swarm.said("its pilot must fly it home"), 200)
    assert swarm.coordinator.roster[2].member(swarm.now_s).reason is Reason.TAKES_NO_ORDER
    swarm.suffer(2, "pilot").finish()
    assert len(swarm.said("takes no order")) == 1 and not swarm.judge.findings


def test_a_pad_that_another_uav_came_down_on_is_moved_and_px4_is_told():
    swarm = on_station().suffer(1, "pilot").wait(2)
    swarm.vehicles[0].body.position_m = (*swarm.scenario.pads_m[2], 0.5)
    swarm.vehicles[0].disarm(force=True)
    swarm.until(lambda: swarm.said("UAV 3 will land"), 20).wait(5).suffer(3, "link_loss")
    swarm.until(lambda: not swarm.vehicles[2].armed, 300)
    assert math.dist(swarm.vehicles[2].position_m, swarm.vehicles[0].position_m) > 14
    assert swarm.judge.findings == []


@both_planners
def test_a_uav_that_is_told_to_land_over_a_parked_one_steps_aside():
    swarm = on_station()
    swarm.command("land", 1)
    swarm.until(lambda: swarm.duties[0] is Duty.LANDED).command("hold")
    swarm.wait(15).vehicles[0].body.position_m = (*swarm.vehicles[1].position_m[:2], 0.0)
    assert swarm.wait(3).command("land", 2)[0]
    swarm.until(lambda: swarm.duties[1] is Duty.LANDED, 90)
    assert 13 < math.dist(swarm.vehicles[0].position_m, swarm.vehicles[1].position_m) < 25


@pytest.mark.parametrize("after_s", range(2, 14, 3))
@both_planners
def test_uavs_stay_apart_when_one_sticks_and_no_stop_reaches_the_others(after_s):
    swarm = Swarm(scenario_of(side=5, uavs=4, clients=FAR | {"cells": {0: 5, 24: 5}}))
    swarm.until(
        lambda: swarm.status.phase in (Phase.TRANSIT, Phase.SERVING) and swarm.status.slot
    ).wait(after_s)
    leader = max(swarm.uavs, key=lambda uav: swarm.uavs[uav].vehicle.body.speed_mps)
    for uav in swarm.uavs:
        swarm.suffer(uav, "stuck" if uav == leader else "link_loss", 9)
    assert swarm.wait(12).closest_level_m >= 10


@both_planners
def test_a_landing_that_a_stop_of_the_monitors_has_crossed_is_ordered_again():
    swarm = on_station()
    swarm.command("land", 1)
    deliver = swarm.uavs[1].order

    def crossed(order):
        if order.action is Action.LAND:
            swarm.uavs[1].order = deliver
            swarm.uavs[1].stop(order.stamp_s)
        deliver(order)

    swarm.uavs[1].order = crossed
    swarm.until(lambda: swarm.duties[0] is Duty.LANDED, 60)
    assert swarm.uavs[1].order == deliver


class Hung(Swarm):
    """Its planner answers once, and never again."""

    def plan(self, work):
        if not self.decisions:
            return super().plan(work)
        (future := Future()).set_running_or_notify_cancel()
        return future


@both_planners
def test_a_planner_that_never_answers_is_given_30_s():
    swarm = Hung(scenario_of(count=200))
    swarm.until(
        lambda: (
            swarm.decisions and swarm.status.phase is not Phase.LISTENING and swarm.status.computing
        )
    )
    began_s = swarm.now_s
    swarm.wait(12).command("hold")
    swarm.wait(4).command("resume")
    swarm.until(lambda: swarm.said("has not answered within 30 s"), 15)
    assert swarm.now_s - began_s <= 30.5
    assert swarm.finish(200).status.outcome is Outcome.FAILED
    assert all(on_its_pad(swarm, uav) for uav in swarm.uavs)


@both_planners
def test_return_acts_while_a_planner_hangs():
    swarm = Hung(scenario_of(count=200))
    swarm.until(
        lambda: (
            swarm.decisions and swarm.status.phase is not Phase.LISTENING and swarm.status.computing
        )
    )
    swarm.command("return")
    swarm.until(lambda: max(vehicle.body.speed_mps for vehicle in swarm.vehicles) > 2, 8)
    assert swarm.finish(200).status.outcome is Outcome.RECALLED


@both_planners
def test_a_return_that_is_held_up_says_what_it_waits_for_and_then_lands_elsewhere():
    swarm = on_station().suffer(1, "pilot", 900).wait(2)
    pilots = swarm.vehicles[0]
    pilots.body.position_m = pilots.goal_m = (*swarm.scenario.pads_m[1], 20.0)
    swarm.command("return")
    swarm.until(lambda: swarm.said("UAV 2 waits for UAV 1 to be clear of where it lands"), 90)
    swarm.until(lambda: swarm.duties[1] is Duty.GROUNDED, 150)
    assert (pilots.mode, bool(swarm.said("UAV 2 will land"))) == (Mode.MANUAL, True)


@both_planners
def test_the_reserve_ends_even_a_firm_hold():
    swarm = on_station()
    swarm.command("hold")
    swarm.wait(5).vehicles[2].battery_fraction = 0.25
    swarm.until(lambda: swarm.duties[2] is Duty.AWAITING_BATTERY, 160)
    assert swarm.duties.count(Duty.FLYING) == 3


@both_planners
def test_a_run_outlasts_a_silent_uavs_own_return_and_names_it():
    swarm = on_station().suffer(4, "link_loss")
    swarm.wait(1).command("return")
    swarm.finish()
    assert (unaccounted(swarm), swarm.vehicles[3].armed) == ([4], False)
    assert "UAV 4 is unaccounted for: last seen" in swarm.events[-1].text


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"kind": "bad_link", "loss": 0.3, "delay_s": 0.2}, "bad_link"),
        ({"kind": "gps_warning"}, "GPS"),
    ],
    ids=["bad_link", "gps_warning"],
)
@both_planners
def test_a_fault_of_every_vehicle_that_leaves_them_flyable_is_flown_through(fault, words):
    swarm = Swarm(scenario_of(uavs=4, faults=[fault | {"at_s": 0}]))
    swarm.until(lambda: swarm.duties == [Duty.FLYING] * 4, 90)
    assert swarm.finish().status.outcome is Outcome.COMPLETE
    assert {event.uav for event in swarm.said(words)} == {1, 2, 3, 4}


@pytest.mark.parametrize(("later_s", "excused_s"), [(1, 8), (120, 0)])
def test_silence_after_a_fall_of_charge_counts_only_while_it_could_not_be_home(later_s, excused_s):
    swarm = on_station()
    swarm.vehicles[1].battery_fraction -= 0.3
    swarm.wait(later_s).suffer(2, "link_loss").wait(8)
    assert swarm.vehicles[1].in_air
    assert swarm.judge._truths[1].robbed_s == pytest.approx(excused_s, abs=1)
