"""Real relay processes, and what they do to one another."""

import json
import random
import resource
import shutil
import time
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, pairwise

import pytest
from support.relays import ids, inbox_of, running, stored
from support.waiting import eventually

from uav_deploy_ros.relay import records
from uav_deploy_ros.relay.bulletins import saved_bulletins
from uav_deploy_ros.relay.key import SwarmKey
from uav_deploy_ros.simulation.people.handset import Handset


def states(phone, port):
    phone.look(port)
    return [line["state"] for line in phone.conversation]


def test_a_message_outlives_its_uav_and_the_reply_finds_the_phone_at_another(tmp_path):
    with running(tmp_path, 3, [(1, 2)]) as relays:
        phone = Handset(0)
        assert phone.send(relays.phones_port(2), "a", "on the roof") == 200
        eventually(lambda: ids(relays.data(1)))
        relays.kill(2)
        assert (states(phone, relays.phones_port(1)), ids(relays.data(0))) == (["held"], [])
        relays.link([(0, 1)])
        eventually(lambda: states(phone, relays.phones_port(1)) == ["delivered"])
        with inbox_of(relays.data(0)) as inbox:
            (message,) = inbox.in_order()
            inbox.reply(message.sender, "a boat is coming")
            inbox.notice("boil water")
            eventually(
                lambda: states(phone, relays.phones_port(1)) == ["notice", "reply", "delivered"]
            )
            eventually(lambda: inbox.refresh() and any(r.shown for r in inbox.replies.values()))
        assert states(Handset(1), relays.phones_port(1)) == ["notice"]
        eventually(lambda: saved_bulletins(relays.data(0)).keys() >= {0, 1})


def test_one_way_peers_are_enough_and_a_wiped_base_is_filled_again(tmp_path):
    with running(tmp_path, 2) as relays:
        relays.kill(1)
        to_base = relays.forward(0, lambda: relays._ports.get(0, [None])[0])
        relays.start([1], lambda _: ["--peer", f"127.0.0.1:{to_base}"])
        phone = Handset(0)
        phone.send(relays.phones_port(1), "a", "here")
        Handset(1).send(relays.phones_port(0), "b", "at the base")
        eventually(lambda: ids(relays.data(1)) == ["a", "b"])
        eventually(lambda: states(phone, relays.phones_port(1)) == ["delivered"])
        relays.kill(0)
        shutil.rmtree(relays.data(0))
        relays.start([0])
        eventually(lambda: ids(relays.data(0)) == ["a", "b"])


def test_a_node_with_another_key_gets_nothing_and_gives_nothing(tmp_path):
    with running(tmp_path, 2) as relays:
        key = SwarmKey.read(tmp_path / "key")
        relays.kill(1)
        (tmp_path / "key").write_text("another key altogether")
        relays.start([1])
        for node in (0, 1):
            Handset(0).send(relays.phones_port(node), str(node), "secret words")
        relays.link([(0, 1)])
        for node in (0, 1):
            eventually(lambda n=node: "another key" in relays.processes[n].log.read_text())
        assert [ids(relays.data(node)) for node in (0, 1)] == [["0"], ["1"]]

        def post(body):
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with opener.open(f"http://127.0.0.1:{relays._ports[0][0]}/exchange", body) as answer:
                return json.loads(key.unseal(answer.read(), body))

        late = records.message("ann", 1, "late", "x", False, None, "")
        letter = {"version": 1, "node": 1, "session": "s", "written_s": 0}
        letter |= {"copied": [[0, 0]] * 2, "editions": {}, "batches": [[False, 0, [1, 1], [late]]]}
        with pytest.raises(urllib.error.HTTPError, match="403"):
            post(json.dumps(letter).encode())
        hello = post(key.seal(json.dumps(letter).encode()))
        for age_s, kept in ((60, ["0"]), (0, ["0", "late"])):
            answers = {"answers": [hello["session"], hello["written_s"] - age_s]}
            post(key.seal(json.dumps(letter | answers).encode()))
            assert ids(relays.data(0)) == kept


def test_100_rounds_of_kills_cuts_and_full_disks_lose_nothing_that_was_held(tmp_path):
    """Each fault strikes while phones are sending. A limit on file size is the full disk."""
    nodes, draw = range(4), random.Random(7)
    pairs = list(combinations(nodes, 2))
    held, answers, kills = {node: set() for node in nodes}, [], 0

    def write(number, node, port, turn):
        for i in range(4):
            # Half of the ids are sent to two nodes at once, as by a phone that tries again.
            id = f"{turn}-{i}-{number * (i % 2)}"
            answers.append(status := Handset(turn).send(port, id, f"text {id}", sos=i == 3))
            if status == 200:
                held[node].add(id)

    def limit_disk(node, size):
        limits = size, resource.RLIM_INFINITY
        resource.prlimit(relays.processes[node].pid, resource.RLIMIT_FSIZE, limits)

    with running(tmp_path, len(nodes), pairs) as relays, ThreadPoolExecutor(2) as phones:
        for turn in range(100):
            victim, other = draw.sample(nodes, 2)
            fault, before = draw.choice(["kill", "cut", "cut", "full"]), len(answers)
            sending = [
                phones.submit(write, number, node, relays.phones_port(node), turn)
                for number, node in enumerate((victim, other))
            ]
            strike_at = before + draw.randint(1, 3)
            while len(answers) < strike_at and not all(each.done() for each in sending):
                time.sleep(0.0002)
            if fault == "kill":
                relays.kill(victim)
            elif fault == "cut":
                relays.link(draw.sample(pairs, draw.randint(0, len(pairs))))
            else:
                limit_disk(victim, draw.choice([0, 4096, 100_000]))
            for each in sending:
                each.result()
            if fault == "kill":
                kills += 1
                relays.start([victim])
            elif draw.random() < 0.7:
                limit_disk(victim, resource.RLIM_INFINITY)
            assert held[victim] <= set(ids(relays.data(victim))), f"round {turn}, {fault}"
        for node in nodes:
            limit_disk(node, resource.RLIM_INFINITY)
        relays.link(pairwise(nodes))
        everything = set().union(*held.values())
        eventually(lambda: everything <= set(ids(relays.data(0))))
        eventually(lambda: all(m.delivered_unix_s for m in stored(relays.data(nodes[-1]))))
        arrived = stored(relays.data(0))
    assert len({m.id for m in arrived}) == len(arrived)
    assert all(m.text == f"text {m.id}" for m in arrived)
    assert set(answers) == {200, 507, 0}
    print(len(everything), "held;", kills, "kills;", answers.count(507), "refused as full")
