import pytest

from uav_deploy_ros.model.swarm import Event
from uav_deploy_ros.wire.old_events import migrated


@pytest.mark.parametrize(
    ("kind", "text", "subject", "cells"),
    [
        ("command", "battery_swapped: UAV 2 rejoins once its checks pass", "battery_swapped", ()),
        ("command", "urgent 17: the chain goes there next", "urgent", (17,)),
        ("urgent", "Urgent cell 17 has been served", "", (17,)),
        ("unreachable", "A chain of 2 cannot reach cells 3, 6, 48", "", (3, 6, 48)),
        ("slot", "Slot 3: 4 of 9 clients served", "", ()),
    ],
)
def test_the_facts_of_an_old_event_are_taken_from_its_sentence(kind, text, subject, cells):
    event = migrated(Event(1.0, kind, text))
    assert (event.subject, event.cells, event.text) == (subject, cells, text)
