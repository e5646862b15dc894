"""A vehicle that an earlier run left in the air, and that the next one never hears."""

import pytest
from support.incident import listed
from support.swarm import Swarm

from uav_deploy_ros.model.swarm import Duty


@pytest.mark.parametrize("duty", [Duty.SILENT, Duty.LOST])
def test_it_is_not_taken_to_be_on_its_pad_and_is_named_at_the_end(duty):
    swarm = Swarm(listed({12: 2}, uavs=2))
    swarm.until(lambda: all(vehicle.in_air for vehicle in swarm.vehicles)).wait(5)
    swarm.suffer(2, "link_loss").until(lambda: swarm.duties[1] is duty)
    swarm.crash_laptop()
    swarm.wait(20).resume()
    swarm.finish()
    (named,) = swarm.said("is unaccounted for: an earlier run left it in the air")
    assert named.uav == 2 and not swarm.judge.broken
