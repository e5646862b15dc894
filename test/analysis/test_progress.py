import numpy as np
import pytest

from uav_deploy_ros.analysis.score.progress import Delivery, SlotEnd


@pytest.mark.parametrize(("served", "slots"), [(12, 2), (11, None)])
def test_clients_who_are_served_after_the_last_slot_has_ended_count_for_it(served, slots):
    ends = SlotEnd(1, 10.0, 5), SlotEnd(2, 20.0, 11)
    assert Delivery(12, served, np.empty((0, 2)), 2, ends).slots_to(0.95) == slots
