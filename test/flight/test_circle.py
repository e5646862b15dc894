import pytest

from uav_deploy_ros.bench.suites.circle import ERRORS_DB, held
from uav_deploy_ros.flight.hearing.circle import PhoneRadio, Reading
from uav_deploy_ros.model.links.radio import ENVIRONMENTS

RADIO = PhoneRadio(2.4e9, ENVIRONMENTS["suburban"])


@pytest.mark.parametrize("error", ERRORS_DB)
def test_the_circle_holds_95_of_100_phones_whose_loss_is_not_the_models(error):
    assert held(1500.0, "signal", error, 300)["held"] >= 0.95


def test_a_stronger_signal_gives_a_smaller_circle_and_a_long_hover_does_not():
    radii_m = [RADIO.circle([Reading(0, 0, 40, dbm)]).radius_m for dbm in (-50, -65, -78)]
    assert radii_m == sorted(set(radii_m))
    assert RADIO.circle([Reading(0, 0, 40, -65)] * 200).radius_m == radii_m[1]
