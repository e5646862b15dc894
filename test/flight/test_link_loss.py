import numpy as np
import pytest
from support.swarm import scenario_of

from uav_deploy_ros.flight.hearing.link_loss import LinkLoss
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.links.measured import MeasuredWorld
from uav_deploy_ros.model.world import FlatWorld
from uav_deploy_ros.simulation.people.air import neighbours_db

NEAR = {1: (40.0, 0.0, 40.0), 2: (0.0, 50.0, 40.0), 3: (60.0, 60.0, 40.0)}


def losses_db(positions_m, seconds=20, noise_db=0.0, **fault):
    """The estimate after each second, with a drill from second 5 on."""
    faults = [{"at_s": 5, "kind": "weak_radio", **fault}] * bool(fault)
    scenario = scenario_of(fleet={"link_range_m": 300}, faults=faults)
    estimate, noise, found = LinkLoss(scenario), np.random.default_rng(1), []
    for time_s in range(seconds):
        for node, heard in neighbours_db(scenario, time_s, positions_m).items():
            noisy = {other: db + noise.normal(0, noise_db) for other, db in heard.items()}
            estimate.hear(time_s, node, noisy, positions_m)
        found.append(estimate.loss_db)
    return found


def test_a_loss_is_found_and_is_let_go_when_it_ends():
    found = losses_db(NEAR, loss_db=10, duration_s=8)
    assert (found[4], found[12], found[-1]) == (0, 10, 0)


def test_one_weak_radio_sets_the_loss():
    assert losses_db(NEAR, loss_db=6, uav=2)[-1] == 6


def test_fading_alone_moves_nothing():
    assert set(losses_db(NEAR, 60, noise_db=1.0)) == {0}


def test_silence_tells_that_the_loss_is_more_than_the_best_margin_but_never_all_of_it():
    found = losses_db({1: (100.0, 0.0, 40.0)}, loss_db=10)
    assert found[7] == 0
    assert 8.9 < found[-1] < 12
    assert 300 * 10 ** (-losses_db(NEAR, 200, loss_db=60)[-1] / 20) > 65


def test_a_measured_world_keeps_the_ground_and_the_shape_of_any_other():
    class Slope(FlatWorld):
        def ground_m(self, points_m):
            return 0.1 * np.asarray(points_m)[..., 0]

    world, ends_m = MeasuredWorld(Slope(300.0)), ((0, 0, 0), (150, 0, 0))
    world.correct(20.0)
    assert (world.aloft([100, 0], 40)[2], world.clear_range_m) == pytest.approx((50, 30))
    assert world.link_margin_db(*ends_m) == pytest.approx(6.02 - 20, abs=0.01)
    world.correct(-5.0)
    assert world.clear_range_m == 300


@pytest.mark.parametrize("fault", [{"kind": "weak_radio"}, {"kind": "crash", "loss_db": 3}])
def test_a_loss_belongs_to_a_weak_radio_alone(fault):
    with pytest.raises(InputError, match="loss_db belongs"):
        scenario_of(faults=[{"at_s": 1, "uav": 1, **fault}])
