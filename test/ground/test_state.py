import json
import math

import pytest
from ground.scene import Scene

from uav_deploy_ros.ground.activity import WORDS
from uav_deploy_ros.ground.live import Live
from uav_deploy_ros.ground.markers import marker_array
from uav_deploy_ros.ground.state import snapshot
from uav_deploy_ros.ground.terminal import status_text
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.swarm import (
    CellBelief,
    CellCount,
    Check,
    Duty,
    Level,
    Phase,
    Reason,
    Table,
)
from uav_deploy_ros.model.vehicle import NOWHERE, Control, Mode, Progress, Readiness, WayHome
from uav_deploy_ros.wire import topics

SOMEWHERE = (0.0, 0.0, 0.0)


def state(scene):
    return json.loads(json.dumps(snapshot(scene.poll()), allow_nan=False))


def alerts(scene):
    return [(alert["level"], alert["text"]) for alert in state(scene)["alerts"]]


def test_before_anything_is_heard_every_uav_has_a_row_of_unknowns():
    view = SwarmView(Scene().view.scenario)
    shown = json.loads(json.dumps(snapshot(view), allow_nan=False))
    assert shown["phase"] is None
    assert [(u["uav"], u["position_m"], u["age_s"], u["fresh"]) for u in shown["uavs"]] == [
        (uav, None, None, False) for uav in (1, 2, 3)
    ]
    assert "Waiting for the planner" in status_text(shown)


def test_every_reason_has_its_words():
    assert set(WORDS) == set(Reason) - {Reason.NONE}


def test_a_sound_swarm_raises_no_alert():
    assert alerts(Scene()) == []


@pytest.mark.parametrize(
    ("changes", "level", "text"),
    [
        (
            {"age_s": 8.0},
            "error",
            "silent for 0:08: last seen in the air; will fly home unaided",
        ),
        (
            {"age_s": 8.0, "silence_s": 0.2},
            "error",
            "without a position for 0:08: will come down unless that returns",
        ),
        (
            {"duty": Duty.LOST, "armed": False, "in_air": False},
            "error",
            "landed 160 m from its pad: fetch it at 47.397742, 8.548243 (200 m E of the base)",
        ),
        (
            {"duty": Duty.LOST, "age_s": 200.0},
            "error",
            "unaccounted for: last seen 3:20 ago, at 47.397742, 8.548243 (200 m E of the base)",
        ),
        (
            {"control": Control.PILOT, "mode": Mode.MANUAL},
            "warning",
            "taken over: by a pilot; will get no order from the swarm",
        ),
        (
            {"control": Control.PILOT},
            "warning",
            "left hovering: by a pilot; needs Rejoin, Return or Land",
        ),
        (
            {"control": Control.FAILSAFE, "mode": Mode.RETURN},
            "error",
            "going home: on PX4's failsafe; will rejoin only if that clears",
        ),
        ({"position_ok": False}, "error", "does not trust its position"),
        ({"progress": Progress.FAILED}, "error", "did not obey its last order (none)"),
        ({"linked": False}, "warning", "has no relay link to the base"),
        ({"battery_fraction": 0.15}, "warning", "is on its battery reserve (15%)"),
        ({"nearest_m": 6.0}, "error", "is 6.0 m from another UAV"),
        (
            {"duty": Duty.AWAITING_BATTERY, "age_s": 30.0, "in_air": False},
            "warning",
            "needs a battery: will fly once that is swapped",
        ),
    ],
)
def test_each_trouble_raises_one_alert(changes, level, text):
    scene = Scene()
    scene.set(2, **changes)
    assert alerts(scene) == [(level, f"UAV 2 {text}")]


def test_a_silent_uav_is_counted_down_to_the_way_home_that_it_holds():
    scene = Scene()
    scene.view.feed(topics.WAY_HOME, 2, WayHome(90.0, 25, 60.0, (40.0, 0.0, 0.0)))
    assert state(scene)["uavs"][1]["way_home_m"] == []
    scene.set(2, age_s=8.0)
    row = state(scene)["uavs"][1]
    assert row["next"] == "will fly home unaided in 22 s"
    assert row["way_home_m"] == [[200, 0, 40], [200, 0, 60], [40, 0, 60], [40, 0, 0]]


def test_telemetry_ages_when_the_bridge_itself_goes_silent():
    scene = Scene()
    scene.silent.add(3)
    scene.at(110.0)
    assert [uav["age_s"] for uav in state(scene)["uavs"]] == [0.1, 0.1, 10.1]


def test_margins_are_withdrawn_when_the_monitor_goes_silent():
    scene = Scene()
    scene.links.clear()
    scene.at(110.0)
    assert {uav["margin_db"] for uav in state(scene)["uavs"]} == {None}
    assert "monitor is silent" in alerts(scene)[0][1]


def test_a_full_disk_is_an_alert_until_the_recorder_is_well_again():
    scene = Scene()
    scene.tell(topics.DIAGNOSTICS, Table(100, (Check("recorder", Readiness.WAITING, "full"),)))
    assert alerts(scene) == [("warning", "recorder: full")]
    scene.tell(topics.DIAGNOSTICS, Table(101, (Check("recorder", Readiness.READY, "fine"),)))
    assert alerts(scene) == []


def test_cells_are_heard_guessed_or_unseen():
    scene = Scene()
    heard = (CellCount(SOMEWHERE, 0, 4, 1.0, 2), CellCount(SOMEWHERE, 1, 6, 60.0, 0))
    scene.tell(topics.CELLS, Table(100, (*heard, CellCount(SOMEWHERE, 999, 1, 0.0, 0))))
    scene.tell(topics.BELIEF, Table(100, (CellBelief(SOMEWHERE, 2, 1.5),)))
    cells = state(scene)["cells"]
    assert cells["waiting"][:4] == [4, None, None, None]
    assert cells["expected"][1:4] == [6.0, 1.5, None]
    assert cells["seen"][:4] == [True, True, False, False]


def test_a_cell_is_urgent_from_its_acceptance_until_it_is_served():
    scene = Scene()
    scene.record("urgent 7: the chain goes there next")
    scene.record("urgent 0: refused, it is beyond the chain's reach", level=Level.WARNING)
    assert state(scene)["cells"]["urgent"] == [7]
    scene.at(150.0)
    scene.record("Urgent cell 7 has been served", kind="urgent")
    assert state(scene)["cells"]["urgent"] == []


def test_a_trail_keeps_only_the_recent_way():
    scene = Scene()
    for step in range(1, 30):
        scene.at(100.0 + 10 * step)
        scene.set(1, position_m=(100.0, 10.0 * step, 40.0))
        scene.poll()
    assert state(scene)["trails_m"]["1"] == [[100, 10 * step] for step in range(20, 30)]


def test_served_over_time_has_a_point_for_each_change():
    scene = Scene()
    for time_s, served in ((110.0, 0), (120.0, 5), (130.0, 5), (140.0, 9)):
        scene.at(time_s, clients_served=served)
        scene.poll()
    assert state(scene)["served"] == [[100, 0], [120, 5], [140, 9]]


@pytest.mark.parametrize(
    ("phase", "offers"),
    [
        (Phase.PREFLIGHT, []),
        (Phase.READY, ["start"]),
        (Phase.TRANSIT, ["hold", "return", "land"]),
        (Phase.HOLDING, ["hold", "resume", "return", "land"]),
        (Phase.DONE, []),
    ],
)
def test_the_phase_decides_what_is_offered(phase, offers):
    assert state(Scene(phase))["offers"] == offers


@pytest.mark.parametrize(("speed", "patience_s"), [(None, 3), (50, 3), (0.1, 15)])
def test_data_is_stale_while_the_planner_is_silent(speed, patience_s):
    scene, wall_s = Scene(), [0.0]
    live = Live(scene, speed, lambda: wall_s[0])

    def stale_at(time_s):
        wall_s[0] = time_s
        live.advance()
        return live.state()["stale"]

    scene.beating = False
    assert not stale_at(patience_s - 0.1)
    assert stale_at(patience_s + 0.1)
    scene.beating = True
    assert not stale_at(patience_s + 0.2)


def test_the_terminal_shows_a_row_per_uav_and_no_escape_codes():
    scene = Scene()
    scene.set(2, linked=False)
    scene.record("\x1b[2J[bold]wiped", kind="autopilot")
    text = status_text(state(scene))
    row = next(line for line in text.splitlines() if line.startswith("2 "))
    assert " ".join(row.split()) == "2 Hovering Guided 40 m 0.0 m/s 80% - cut off 0.1 s"
    assert "[bold]wiped" in text
    assert "\x1b" not in text


def test_markers_draw_the_links_and_no_unknown_place():
    scene = Scene()
    scene.set(3, position_m=NOWHERE)
    scene.view.states.clear()
    markers = topics.MARKERS.decode(topics.MARKERS.encode(marker_array(scene.poll()))).markers
    points = {m.ns: [(p.x, p.y, p.z) for p in m.points] for m in markers}
    assert points["links"] == [(100, 0, 40), (0, 0, 0), (200, 0, 40), (100, 0, 40)]
    assert len(points["cells"]) == 25
    assert [m.text for m in markers if m.ns == "labels"] == ["1", "2"]
    assert all(math.isfinite(sum(point)) for each in points.values() for point in each)
    assert all(len(m.colors) == len(m.points) and m.header.frame_id == "map" for m in markers)
