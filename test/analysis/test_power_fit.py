from dataclasses import replace

import numpy as np
import pytest
from analysis import handmade
from pytest import approx

from uav_deploy_ros.analysis.power_fit import fit_power
from uav_deploy_ros.analysis.score.flight import load_flight
from uav_deploy_ros.model.energy import PowerModel
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.vehicle import Battery, Odometry
from uav_deploy_ros.wire import topics

TRUE = PowerModel(profile_w=110, induced_w=150, drag_ratio=1.1)


def flown(folder, speeds_mps, leg_s=120, current=True, capacity_wh=100, jump=0.0):
    """One UAV holds each speed in turn. Its current has 2% noise, and its gauge 1% steps."""
    messages, east_m, used_wh = [(0, topics.MISSION, 0, handmade.MISSION)], 0.0, 0.0
    noise = np.random.default_rng(1)
    for time_s, speed_mps in enumerate(np.repeat(speeds_mps, leg_s).tolist()):
        power_w = TRUE.power_w(speed_mps)
        amperes = power_w / 16 * noise.normal(1, 0.02) if current else np.nan
        left = round(1 - used_wh / capacity_wh - jump * (time_s > 100), 2)
        messages.append(
            (time_s, topics.ODOM, 1, Odometry(time_s, (east_m, 0, 40), (speed_mps, 0, 0)))
        )
        messages.append((time_s, topics.BATTERY, 1, Battery(time_s, left, 16, amperes)))
        east_m, used_wh = east_m + speed_mps, used_wh + power_w / 3600
    return load_flight(handmade.write(folder / "bag", messages))


@pytest.mark.parametrize(("current", "error"), [(True, 0.03), (False, 0.06)])
def test_several_speeds_give_back_all_three_terms(tmp_path, current, error):
    fit = fit_power([flown(tmp_path, [0, 6, 12, 18], leg_s=240, current=current)])
    assert fit.source == ("current" if current else "charge")
    for term in ("profile_w", "induced_w", "drag_ratio"):
        assert getattr(fit.model, term) == approx(getattr(TRUE, term), rel=error)
    assert fit.residual_w < fit.residual_before_w / 5


def test_hover_and_one_cruise_speed_fit_both_powers_and_keep_the_drag(tmp_path):
    fit = fit_power([flown(tmp_path, [0, 6])])
    assert fit.model.drag_ratio == PowerModel().drag_ratio
    assert [fit.model.power_w(v) for v in (0, 6)] == approx([TRUE.power_w(v) for v in (0, 6)], 0.01)
    assert "drag_ratio was kept" in fit.notes[0]


def test_hover_alone_only_scales_the_model_and_a_gauge_jump_is_ignored(tmp_path):
    fit = fit_power([flown(tmp_path, [0, 0], current=False, jump=0.3)])
    assert list(fit.errors) == ["scale"]
    assert fit.model.hover_w == approx(TRUE.hover_w, rel=0.02)
    assert "cannot tell the three terms apart" in fit.notes[0]


def test_a_wrong_capacity_is_pointed_out(tmp_path):
    assert (
        "fleet.battery_wh were 70;"
        in fit_power([flown(tmp_path, [0, 6], capacity_wh=70)]).notes[-1]
    )


def test_too_little_flight_and_px4s_timed_battery_are_refused(tmp_path):
    flight = flown(tmp_path, [0], leg_s=12)
    with pytest.raises(RunError, match="too little level flight"):
        fit_power([flight])
    with pytest.raises(InputError, match="drains by the clock"):
        fit_power([replace(flight, metadata={"simulator": "sih"})])


def with_sensors(flight, *gains, gauge=True):
    """The same flight by several UAVs, whose currents are multiplied by these."""
    batteries = {}
    for uav, gain in enumerate(gains, 1):
        batteries[uav] = flight.batteries[1] * (1, 1 if gauge else np.nan, 1)
        batteries[uav][:, 2] *= gain
    return replace(flight, tracks=dict.fromkeys(batteries, flight.tracks[1]), batteries=batteries)


DIES = np.repeat([1, 0.02], [77, 163])


@pytest.mark.parametrize(
    "gains", [(1, 0.02, 1), (1, 0), (0.02, 0.02, 1), (1, DIES), (1, 0.5), (1, 2, 1), (0.02, 0.02)]
)
def test_a_faulty_current_sensor_is_named_and_left_out(tmp_path, gains):
    fit = fit_power([with_sensors(flown(tmp_path, [0, 6]), *gains)])
    assert fit.model.hover_w == approx(TRUE.hover_w, rel=0.02)
    assert any("UAV 2" in note and "left out" in note for note in fit.notes)


def test_sensors_that_nothing_can_settle_are_refused_by_name(tmp_path):
    flight = flown(tmp_path, [0, 6])
    with pytest.raises(InputError, match=r"disagree \(UAV 1 2\d\d W, UAV 2 1\d\d W"):
        fit_power([with_sensors(flight, 1, 0.5, gauge=False)])
    with pytest.raises(RunError, match="UAV 1 gives 5 W"):
        fit_power([with_sensors(flight, 0.02, gauge=False)])
