import numpy as np
import pytest
from support.swarm import scenario_of

from uav_deploy_ros.planning.relays.arrivals import arrival_order
from uav_deploy_ros.planning.transit.envelope import Envelope


@pytest.mark.parametrize(("passer_m", "order"), [(190.0, [1, 0]), (600.0, [0, 1])])
def test_a_uav_whose_line_leads_over_another_pad_goes_first_unless_far_behind(passer_m, order):
    starts_m, pads_m = np.array([(-160.0, 43), (0, passer_m)]), np.array([(0.0, 43), (0, 18)])
    assert arrival_order(Envelope.of(scenario_of()), starts_m, pads_m) == order
