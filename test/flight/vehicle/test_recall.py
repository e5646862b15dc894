"""A vehicle that we do not hear, and that may still hear us."""

import pytest
from support.lone_uav import aloft

from uav_deploy_ros.flight.vehicle.driver import Driver
from uav_deploy_ros.mission.file.schema import Fault
from uav_deploy_ros.model.autopilot import Verb
from uav_deploy_ros.model.vehicle import FAILSAFE_HOLD_S, Mode

WAIT_S = 40


def unheard(shares_radio):
    uav = aloft(link_loss_s=WAIT_S)
    uav.shares_radio = shares_radio
    uav.inject(Fault(at_s=0, kind="downlink_loss"))
    return uav, uav.now_s + WAIT_S + FAILSAFE_HOLD_S


@pytest.mark.parametrize("resumed", [False, True])
@pytest.mark.parametrize(("down_s", "late_s"), [(5, 0), (30, 13)])
def test_on_a_shared_radio_the_next_bridge_still_recalls_it(resumed, down_s, late_s):
    uav, due_s = unheard(shares_radio=True)
    uav.wait(20)
    uav.kill_bridge()
    uav.wait(down_s)
    uav.restart_bridge()
    if resumed:
        uav.driver = Driver(uav.scenario, uav.uav, uav.driver.memory.for_another_run())
    uav.until(lambda: uav.vehicle.mode is Mode.RETURN)
    assert Verb.RETURN in uav.verbs()
    assert uav.now_s == pytest.approx(due_s + late_s, abs=2)


def test_its_wait_does_not_begin_anew_when_it_ceases_to_hear_us_too():
    uav, due_s = unheard(shares_radio=False)
    uav.wait(WAIT_S - 5)
    uav.inject(Fault(at_s=0, kind="uplink_loss"))
    uav.until(lambda: uav.vehicle.mode is Mode.RETURN)
    assert uav.now_s == pytest.approx(due_s, abs=4)
