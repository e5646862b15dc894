"""From the base's store and the nodes' bulletins to clients, places and urgent cells."""

import itertools
import time

import pytest
from support.swarm import scenario_of

from uav_deploy_ros.flight.hearing.aggregation import Aggregator
from uav_deploy_ros.flight.hearing.phones import WAITS_FOR_A_MESSAGE_S, Moment, PhoneFeed
from uav_deploy_ros.flight.hearing.placing import STAYS_PUT_S
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.bulletins import Bulletin
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.records import Hearing
from uav_deploy_ros.relay.store import Store

SCENARIO = scenario_of(side=5, clients={"source": "phones", "relay": "/relay"})
ANN, BO = "a" * 12, "b" * 12
OVER_13, OVER_14 = (100.0, 0.0, 40.0), (200.0, 0.0, 40.0)


class Base:
    """UAV 1 hovered over cell 14 a minute ago, and is over 13 now."""

    def __init__(self, folder):
        self.inbox = Inbox(Store(folder, 0))
        self.feed, self.cells = PhoneFeed(SCENARIO, self.inbox), Aggregator(SCENARIO)
        self.time_s, self._editions = 100.0, itertools.count()
        self.feed.note(Moment(time.monotonic() - 60, 40.0, {1: OVER_14}))
        self.feed.note(Moment(time.monotonic() - 10, 90.0, {1: OVER_13}))

    def arrives(self, sender, age_s=1.0, sos=False, place="", heard=None):
        sent = records.message(sender, 1, f"{age_s}{place}", "words", sos, None, place, "", heard)
        self.inbox.store.add([sent._replace(age_s=age_s)])

    def turn(self, phones=None, at_m=OVER_13, made_ago_s=0.0, signals_dbm=None, **more):
        """Waiting and served clients, by each cell that anything is known of."""
        now_s, edition = time.monotonic(), ("run", next(self._editions))
        self.feed.note(Moment(now_s, self.time_s, {1: at_m}))
        news = {
            0: Bulletin(0, ("base", edition[1]), now_s, mesh_mac="base"),
            1: Bulletin(1, edition, now_s - made_ago_s, phones, "uav", signals_dbm, **more),
        }
        for node, report in self.feed.reports(news).items():
            self.cells.hear(node, at_m if node else (0.0, 0.0, 0.0), report, self.time_s)
        return {
            row.cell: (row.count, row.served)
            for row in self.cells.cells(self.time_s).rows
            if row.count >= 0 or row.served
        }


@pytest.fixture
def base(tmp_path):
    return Base(tmp_path)


def test_a_phone_waits_in_its_uavs_cell_until_all_its_messages_are_home(base):
    assert base.turn({ANN: False, BO: True}) == {12: (0, 0), 13: (2, 0)}
    base.arrives(BO)
    assert base.turn({ANN: False, BO: True})[13] == (2, 0)
    assert base.turn({ANN: False, BO: False})[13] == (1, 1)
    base.time_s += WAITS_FOR_A_MESSAGE_S
    assert base.turn({ANN: False, BO: False})[13] == (0, 1)


def test_a_probe_from_within_earshot_is_one_sign_of_life_however_often_it_is_told(base):
    for signs in ([(1, -90)], [(1, -90), (2, -70)], [(2, -70)], [(2, -70), (9, 0)]):
        assert base.turn({}, signs=signs)[13] == (0, 0)
    assert {row.cell: row.signs for row in base.cells.cells(base.time_s).rows if row.signs} == {
        13: 2
    }


def test_an_old_sos_calls_no_uav_to_a_cell_that_an_earlier_flight_has_finished(base):
    base.arrives(ANN, age_s=3600, sos=True, place="47.397742, 8.544270")
    base.turn()
    assert list(base.feed.urgent_cells(finished=[11])) == []
    base.arrives(BO, sos=True, place="47.397742, 8.544270")
    base.turn()
    assert list(base.feed.urgent_cells(finished=[11])) == [(11, "An SOS")]


def test_a_uav_that_has_moved_on_or_is_down_speaks_for_no_cell(base):
    assert base.turn({}, OVER_14, made_ago_s=2.0).keys() == {12}
    assert base.turn({}, (100.0, 0.0, 0.0)).keys() == {12}


def test_a_late_message_is_placed_and_served_where_its_uav_was_then(base):
    base.arrives(ANN, age_s=30, sos=True)
    base.arrives(BO, age_s=3600, sos=True)
    base.turn({})
    assert list(base.feed.urgent_cells()) == [(14, "An SOS")]
    assert list(base.feed.urgent_cells()) == []
    assert [m.fix and m.fix.origin for m in base.inbox.in_order()] == [None, "heard"]
    assert sum(row.served for row in base.cells.cells(base.time_s).rows) == 1


@pytest.mark.parametrize(
    ("place", "origin", "cell"),
    [
        ("47.397742, 8.544270", "typed", 11),
        ("at 47.39774°N 8.54427°E", "typed", 11),
        ("8.544270, 47.397742", "heard", 13),
        ("99.9999, 999.9999", "heard", 13),
        ("house 47, floor 8", "heard", 13),
    ],
)
def test_typed_coordinates_count_if_they_are_near(base, place, origin, cell):
    base.arrives(ANN, sos=True, place=place)
    base.turn()
    assert base.inbox.in_order()[0].fix.origin == origin
    assert list(base.feed.urgent_cells()) == [(cell, "An SOS")]


def fix_m(base):
    fix = base.inbox.in_order()[0].fix
    return fix and (*SCENARIO.site.frame.to_map(*fix[:2], 0.0)[:2], fix.radius_m)


def test_a_message_is_placed_by_its_relays_run_though_its_age_left_out_a_battery_swap(base):
    base.arrives(ANN, age_s=2, heard=Hearing("run", 70.0, -45))
    base.turn(up_s=100.0)
    assert fix_m(base) is None  # Until the first bulletin, nothing says when that run began.
    base.turn(up_s=100.0)
    assert fix_m(base)[:2] == pytest.approx(OVER_14[:2], abs=1)


def test_a_place_is_withdrawn_when_two_uavs_turn_out_to_share_the_number(base):
    base.turn(up_s=100.0)
    base.arrives(ANN, heard=Hearing("run", 99.0))
    base.turn(up_s=100.0)
    assert fix_m(base)[2] > 500  # With no signal, it may be as far as a phone ever reaches.
    base.inbox.store.add([records.twins(1, ["run", "other"])])
    base.turn(up_s=100.0)
    assert fix_m(base) is None


def test_signals_from_several_places_narrow_the_circle_of_an_sos(base):
    base.turn(up_s=100.0)
    base.arrives(ANN, sos=True, heard=Hearing("run", 99.0, -72))
    base.turn(up_s=100.0)
    first = fix_m(base)
    for east_m, dbm in ((150, -66), (200, -59), (250, -55), (300, -59), (350, -66), (400, -72)):
        base.time_s += 2
        base.turn(at_m=(east_m, 0.0, 40.0), phones_dbm={ANN: dbm})
    base.time_s += STAYS_PUT_S
    base.turn()
    east_m, _, radius_m = fix_m(base)
    assert abs(east_m - 250) < 60 < radius_m < 0.7 * first[2]


def test_a_reply_that_no_phone_has_shown_calls_a_uav_back(base):
    base.arrives(ANN, age_s=30)
    base.arrives(BO)
    unseen, seen = (records.reply(who, "soon")._replace(age_s=5) for who in (ANN, BO))
    base.inbox.store.add([unseen, seen, records.note(records.SHOWN, seen)])
    base.turn()
    assert list(base.feed.urgent_cells()) == [(14, "A reply for a phone")]


def test_a_reply_is_taken_to_both_sides_of_a_border(base):
    base.turn(at_m=(152.0, 0.0, 40.0))
    base.arrives(ANN, age_s=0)
    base.inbox.store.add([records.reply(ANN, "soon")._replace(age_s=5)])
    base.turn()
    assert [cell for cell, _ in base.feed.urgent_cells()] == [14, 13]


def test_a_signal_in_dbm_becomes_a_loss_against_the_model(base):
    for _ in range(3):
        base.turn(signals_dbm={"base": -83.0, "stranger": -20.0})
    modelled_db = SCENARIO.world.link_margin_db((0, 0, 0), OVER_13)
    assert base.feed.link_loss.loss_db == pytest.approx(modelled_db + 3, abs=0.1)


@pytest.mark.parametrize(
    ("clients", "words"),
    [({"relay": "/relay"}, "needs clients.source"), ({"source": "phones", "relay": "r"}, "whole")],
)
def test_a_relay_that_cannot_be_meant_is_refused(clients, words):
    with pytest.raises(InputError, match=f"clients.relay.*{words}"):
        scenario_of(clients=clients)


def test_a_signal_from_a_link_that_changes_fast_is_not_believed(base):
    for _ in range(3):
        base.turn(at_m=(30.0, 0.0, 40.0), signals_dbm={"base": -77.0})
    assert base.feed.link_loss.loss_db == 0


def test_the_circle_grows_by_the_doubt_of_where_a_silent_uav_was(tmp_path):
    radii_m = []
    for doubt_m in (0.0, 200.0):
        base = Base(tmp_path / str(doubt_m))
        base.feed.note(Moment(time.monotonic() - 5, 95.0, {1: OVER_13}, {1: doubt_m}))
        base.arrives(ANN)
        base.turn()
        radii_m.append(fix_m(base)[2])
    assert radii_m[1] == radii_m[0] + 200
