import math

import numpy as np
import pytest
from pytest import approx

from uav_deploy_ros.model.aircraft import Aircraft
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.model.swarm import Table
from uav_deploy_ros.model.vehicle import NOWHERE
from uav_deploy_ros.model.world import FlatWorld
from uav_deploy_ros.responders.aircraft.lookout import Lookout

SWARM_M = np.array([(0.0, 0.0, 50.0), (0.0, 200.0, 50.0)])


def ceilings(start_m, velocity_mps=(40, 0, 0), says=None, heard_for_s=math.inf, events=None):
    """At each second for 200, while an aircraft flies straight."""
    lookout = Lookout(FlatWorld(1000), Performance(), ([] if events is None else events).append)
    found = []
    for time_s in range(200):
        if time_s < heard_for_s:
            place_m = tuple(np.add(start_m, np.multiply(velocity_mps, time_s)))
            lookout.hear(Table(time_s, (Aircraft(place_m, 1, says or velocity_mps, 10.0),)))
        found.append(lookout.look(time_s, SWARM_M).ceiling_m)
    return np.array(found)


def test_the_ceiling_comes_sooner_over_ground_below_home_where_px4_lands_slowly():
    class Valley(FlatWorld):
        def ground_m(self, points_m):
            return super().ground_m(points_m) - 100

    lookout = Lookout(Valley(1000), Performance(), [].append)
    to_land_s = 50 / 0.7
    lookout.hear(Table(0, (Aircraft((-600 - 40 * (to_land_s + 25), 0, -35), 1, (40, 0, 0), 10.0),)))
    assert math.isfinite(lookout.look(0, SWARM_M - (0, 0, 100)).ceiling_m)


@pytest.mark.parametrize(
    "keys",
    [{}, {"says": NOWHERE}, {"says": (-40, 0, 0)}, {"heard_for_s": 40}],
    ids=["plain", "no velocity", "reversed track", "lost behind a hill"],
)
def test_the_ceiling_comes_in_time_for_a_landing_and_lifts_after_the_pass(keys):
    events = []
    found = ceilings((-5000, 0, 65), events=events, **keys)
    first, *_, last = np.flatnonzero(np.isfinite(found))
    close_s, gone_s = 4400 / 40, 5600 / 40
    assert 0 < first < close_s - Performance().landing_s(50)
    assert gone_s < last < gone_s + 20
    assert set(found[first : last + 1]) == {65 - 10 - 30}
    assert [event.text[:26] for event in events] == [
        "Aircraft 000001 will be cl",
        "No aircraft is close any m",
    ]


@pytest.mark.parametrize("start_m", [(-4000, 0, 91), (-4000, 1201, 65), (601, 0, 65)])
def test_one_that_is_high_wide_or_leaving_asks_for_nothing(start_m):
    assert np.isposinf(ceilings(start_m)).all()


def test_one_down_in_a_valley_asks_for_nothing_and_one_under_the_ground_for_a_landing():
    class Cliff(FlatWorld):
        def ground_m(self, points_m):
            return np.where(np.asarray(points_m)[..., 1] < -200, -300.0, 0.0)

    for north_m, ceiling_m in ((-400, math.inf), (0, -math.inf)):
        lookout = Lookout(Cliff(1000), Performance(), [].append)
        lookout.hear(Table(0, (Aircraft((-900, north_m, -200), 1, (40, 0, 0), 10.0),)))
        assert lookout.look(0, SWARM_M).ceiling_m == ceiling_m


@pytest.mark.parametrize(("turn_deg_s", "named"), [(0, [0]), (2, [0, 1]), (-2, [0, 2])])
def test_a_turn_names_the_places_on_its_own_side(turn_deg_s, named):
    lookout, place, course = Lookout(FlatWorld(1000), Performance(), [].append), -1500, 40 + 0j
    for time_s in range(4):
        heard = Aircraft((place.real, place.imag, 60), 1, (course.real, course.imag, 0), 10.0)
        lookout.hear(Table(time_s, (heard,)))
        place, course = place + course, course * np.exp(1j * math.radians(turn_deg_s))
    lookout.look(3, np.array([(0, 0, 50), (0, 1500, 50), (0, -1500, 50), (math.nan,) * 3]))
    assert np.flatnonzero(np.isfinite(lookout.ceilings_m)).tolist() == named


@pytest.mark.parametrize(
    ("east_m", "uncrewed", "close"), [(10, True, False), (10, False, True), (200, True, True)]
)
def test_only_a_uav_that_is_where_ours_is_counts_as_ours(east_m, uncrewed, close):
    lookout = Lookout(FlatWorld(1000), Performance(), [].append)
    lookout.hear(Table(0, (Aircraft((east_m, 0, 50), 1, uncrewed=uncrewed),)))
    assert math.isfinite(lookout.look(0, SWARM_M, SWARM_M).ceiling_m) == close


def test_a_descent_is_counted_on_a_climb_is_not_and_an_unknown_height_means_the_ground():
    assert ceilings((-4000, 0, 300), (40, 0, -2)).min() == approx(300 - 2 * 120 - 40, abs=10)
    assert ceilings((-1000, 0, 65), (40, 0, 5))[0] == 25
    assert ceilings((-1000, 0, math.nan))[0] == -math.inf


def test_a_hovering_helicopter_keeps_the_swarm_down_for_as_long_as_it_is_heard():
    assert set(ceilings((300, 0, 80), (0, 0, 0))) == {40}
    assert ceilings((300, 0, 80), (0, 0, 0), heard_for_s=10)[-1] == math.inf


def test_a_vague_height_does_not_replace_a_good_one():
    lookout = Lookout(FlatWorld(1000), Performance(), lambda _: None)
    for time_s in np.arange(0, 20, 0.5):
        up_m, error_m = (250, 300) if time_s % 1 else (65, 10)
        lookout.hear(Table(time_s, (Aircraft((0, 0, up_m), 1, NOWHERE, error_m),)))
        assert lookout.look(time_s, SWARM_M).ceiling_m == 25
