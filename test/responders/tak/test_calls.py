import pytest

from uav_deploy_ros.mission.resolved import scenario_from_text
from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.store import Store, Whereabouts
from uav_deploy_ros.responders.tak.calls import Calls

SITE = scenario_from_text("{}").site


def test_an_sos_is_marked_from_its_arrival_until_the_crew_closes_it(tmp_path):
    calls = Calls(tmp_path, SITE)
    assert calls.markers() == []
    store = Store(tmp_path, 0)
    sos = records.message("abc", 2, "1", "leg broken", True, 3, "the mill")
    store.add([sos, records.message("def", 2, "2", "all well", False, None, "")])
    (unplaced,) = calls.markers()
    assert unplaced.remarks.startswith("POSITION UNKNOWN") and unplaced.error_m > 300

    store.add_fixes({sos.key: Whereabouts(*SITE.frame.to_global((90, -40, 0))[:2], 70, "heard")})
    (placed,) = calls.markers()
    assert (*placed.position_m[:2], placed.error_m) == pytest.approx((90, -40, 70))
    assert (placed.key, placed.remarks) == (unplaced.key, "leg broken\nPlace: the mill\nPeople: 3")

    (inbox := Inbox(store)).refresh()
    inbox.close_sos("abc")
    assert calls.markers() == []
