"""Relays that were given the same number."""

import shutil

from support.relays import ids, inbox_of, running, stored
from support.waiting import eventually

from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.store import Store
from uav_deploy_ros.simulation.people.handset import Handset


def restart_as(relays, slot, node, *flags):
    relays.kill(slot)
    relays.start([slot], lambda _: ["--node", str(node), *flags])


def states(phone, port):
    phone.look(port)
    return {line["state"] for line in phone.conversation}


def test_two_uavs_from_one_image_lose_nothing_and_the_base_is_told(tmp_path):
    with running(tmp_path, 3, [(0, 1)]) as relays:
        Handset(9).send(relays.phones_port(1), "before", "x")
        eventually(lambda: ids(relays.data(0)))
        for slot in (1, 2):
            relays.kill(slot)
        shutil.copytree(relays.data(1), relays.data(2), dirs_exist_ok=True)
        relays.start([1, 2], lambda _: ["--node", "1"])
        relays.link([(0, 1), (0, 2)])
        for n in range(200):
            assert Handset(n).send(relays.phones_port(1 + n % 2), str(n), "x", n % 5 == 0) == 200
        eventually(lambda: len(ids(relays.data(0))) == 201)
        eventually(lambda: all(m.delivered_unix_s for m in stored(relays.data(2))))
        eventually(lambda: "both node 1" in relays.processes[0].log.read_text())
        with inbox_of(relays.data(0)) as inbox:
            ((_, fault),) = inbox.faults.values()  # The restart is not taken for a twin.
            runs = {m.heard.run for m in inbox.messages.values() if m.id != "before"}
        assert set(fault.body["runs"]) == runs


def test_a_uav_left_at_node_0_says_delivered_only_of_what_the_base_has(tmp_path):
    with running(tmp_path, 2, [(0, 1)]) as relays:
        restart_as(relays, 1, 0)
        phone, port = Handset(0), relays.phones_port(1)
        eventually(lambda: "both claim to be the base" in relays.processes[0].log.read_text())
        eventually(lambda: "both claim to be the base" in relays.processes[1].log.read_text())
        relays.link([])
        phone.send(port, "a", "x", sos=True)
        assert states(phone, port) == {"held"}
        relays.link([(0, 1)])
        eventually(lambda: states(phone, port) == {"delivered"})
        assert ids(relays.data(0)) == ["a"]


def test_a_node_0_with_an_access_point_is_the_base_once_a_crew_reads_it(tmp_path):
    Store(tmp_path, 0, doubted=True).add([records.message("ann", 0, "a", "x", True, None, "")])
    with inbox_of(tmp_path) as inbox:
        assert inbox.in_order()[0].delivered_unix_s is None
        inbox.confirm()
    assert stored(tmp_path)[0].delivered_unix_s
