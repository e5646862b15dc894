import numpy as np
import pytest

from uav_deploy_ros.autopilot.streams import AircraftTurns, StreamKeeper
from uav_deploy_ros.model.aircraft import Broadcast
from uav_deploy_ros.model.autopilot import Telemetry

ADSB, GPS2, WIND = 246, 124, 231


def asked(messages):
    """Whether each stream is switched on."""
    return {f["param1"]: f["param2"] > 0 for _, f in messages if f["command"] == 511}


def test_what_a_quiet_radio_does_not_send_by_itself_is_asked_for():
    found = asked(StreamKeeper().requests(0.0, Telemetry(contact_s=0.0), {}))
    assert found[ADSB] and found[GPS2] and found[WIND]


@pytest.mark.parametrize("receiver", [1, 2, 3])
def test_vehicles_on_one_radio_pass_on_an_aircraft_and_do_not_echo_it_once_it_has_gone(receiver):
    """Each holds the last report that it has heard from anybody, as PX4 does."""
    turns, keepers = AircraftTurns([1, 2, 3]), {n: StreamKeeper() for n in (1, 2, 3)}
    on, held, unsent, arrived_s, passed_s = set(), set(), set(), {n: {} for n in keepers}, []
    for now_s in np.arange(0, 90, 0.25):
        if 20 <= now_s < 50 and now_s % 1 == 0:
            held, unsent = held | {receiver}, unsent | {receiver}
        for number, keeper in keepers.items():
            replies = [Broadcast(1, 47, 8)] * (number in on & unsent)
            if replies:
                others = keepers.keys() - {number}
                held, unsent = held | others, unsent - {number} | others
                arrived_s[number]["ADSB_VEHICLE"] = now_s
            passed_s += [now_s] * len(turns.sifted(number, now_s, replies))
            has_turn, heard = turns.has_turn(number, now_s), Telemetry(contact_s=now_s)
            wish = asked(keeper.requests(now_s, heard, arrived_s[number], has_turn)).get(ADSB)
            if wish and number not in on:
                on, unsent = on | {number}, unsent | (held & {number})
            elif wish is False:
                on -= {number}
    assert passed_s[0] < 31 and 49 <= passed_s[-1] < 50
    assert set(np.diff(passed_s)) == {1.0}
