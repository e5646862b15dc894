import pytest

from uav_deploy_ros.model.battery import BatteryModel, Cost, Visit
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.model.wind import Air, blowing

HOME = (0, 0, 40)


@pytest.mark.parametrize(("length_m", "speed_mps"), [(100, 8), (100, 2), (20, 1), (900, 7)])
def test_the_speed_for_a_legs_time_is_the_speed_that_gave_it(length_m, speed_mps):
    flying, end_m = Performance(speed_mps=12), (0, length_m, 40)
    time_s = float(flying.leg_s(HOME, end_m, speed_mps))
    assert flying.cruise_mps(HOME, end_m, time_s) == pytest.approx(speed_mps)
    assert flying.cruise_mps(HOME, end_m, 1.0) == 12


def test_legs_are_timed_and_priced_as_arrays():
    flying, ends_m = Performance(), [HOME, (8, 0, 40), (60, 80, 40)]
    assert flying.leg_s(HOME, ends_m) == pytest.approx([1, 5, 17.5])
    powers_w = [168.49, flying.power.power_w(8 / 5), flying.power.power_w(100 / 17.5)]
    assert flying.leg_j(HOME, ends_m) / [1, 5, 17.5] == pytest.approx(powers_w)


def test_a_stay_that_outlasts_a_battery_is_resumed_after_each_swap():
    flying = Performance()
    battery = BatteryModel(flying, flying.hover_w / 3.6, 0.19, swap_time_s=60)  # 1000 s
    way = Cost(10, 10 * flying.hover_w)
    # Each battery has 800 s, less 22 up, 10 out and 168 kept: 600 s on station.
    budget = battery.budget(30, [Visit(1500, way, way, 168)])
    assert budget.batteries == 3
    assert budget.duration_s == pytest.approx(1500 + 3 * (22 + 20 + 38) + 2 * 60)
    assert battery.budget(30, [Visit(1500, way, way, 760)]) is None


def test_wind_and_the_vertical_rates_bound_a_leg():
    flying = Performance(air=Air(blowing(12, 0)))
    ends_m = [(0, 90, 40), (0, -90, 40), (90, 0, 40), (0, -90, 130), (0, -90, -50), (0, 0, 9), HOME]
    assert flying.top_speed_mps(HOME, ends_m) == pytest.approx([3, 8, 8, 3, 1.5, 0, 8])
    assert flying.leg_s(HOME, (0, 90, 40)) == flying.level_leg_s(90) == pytest.approx(32.5)
    assert flying.leg_s(HOME, (0, 0, 10)) == pytest.approx(20 + 0.75 + 1)
    slope_m = (0, -200, 80)
    assert flying.cruise_mps(HOME, slope_m, flying.leg_s(HOME, slope_m, 5)) == pytest.approx(5)


def test_power_follows_the_airspeed_and_pays_for_a_climb():
    flying = Performance(lifted_n=Performance().power.weight_n, air=Air(blowing(10, 270)))
    powers_w = flying.power_w([(0, 0, 0), (10, 0, 0), (10, 0, 3), (10, 0, -1)])
    assert powers_w == pytest.approx([126.03, 168.49, 168.49 + 3 * 20, 168.49], abs=0.05)
