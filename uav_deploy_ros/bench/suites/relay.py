"""1,000 phones and 10,000 messages over 7 hops of real relays, and an SOS behind them.

All are sent to the farthest node while it is cut off. As the link comes back, one more text and
then an SOS are sent there, and each is timed until the base has it on disk.
"""

import contextlib
import re
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.bringup.relays import LocalRelays
from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.relay.store import Store
from uav_deploy_ros.simulation.people.handset import Handset

_WORDS = "We are on the roof of the school, and need water and insulin. The road is under water."
_DRAINS_WITHIN_S = 600.0


def run(bench: Bench) -> Iterator[Results]:
    size = (2, 20, 5) if bench.quick else (7, 1000, 10)
    cases = [(*size, link_mbps) for link_mbps in ((None,) if bench.quick else (None, 1.0))]
    rows = bench.map(_backlog, cases, alone=True)
    yield Results("relay", "A backlog over a chain of relays on this machine, no radio", rows)


def _backlog(hops: int, phones: int, each: int, link_mbps: float | None) -> dict[str, object]:
    chain, bytes_per_s = list(pairwise(range(hops + 1))), link_mbps and link_mbps * 1e6 / 8
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.closing(LocalRelays(Path(folder), hops + 1, chain, bytes_per_s)) as relays,
    ):
        relays.start(range(hops + 1))
        relays.link(chain[:-1])
        port = relays.phones_port(hops)

        def write(number: int) -> int:
            phone = Handset(number)
            return sum(phone.send(port, f"{number}-{i}", _WORDS) == 200 for i in range(each))

        began_s = time.monotonic()
        with ThreadPoolExecutor(16) as pool:
            held = sum(pool.map(write, range(phones)))
        taking_s = time.monotonic() - began_s
        with contextlib.closing(Store(relays.data(0))) as base:
            relays.link(chain)
            began_s = time.monotonic()
            Handset(phones).send(port, "text", _WORDS)
            Handset(phones).send(port, "sos", _WORDS, sos=True)
            sos_s = _arrives(base, "sos") - began_s
            overtaken = held - base.messages_kept(sos=False)
            text_s = _arrives(base, "text") - began_s
            arrived = base.messages_kept(sos=False) - 1
        with contextlib.closing(Store(relays.data(hops))) as farthest:
            _arrives(farthest, "text")
        return {
            "hops": hops,
            "phones": phones,
            "link_mbps": link_mbps,
            "held": held,
            "arrived": arrived,
            "taken_per_s": held / taking_s,
            "sos_s": sos_s,
            "sos_overtook": max(0, overtaken),
            "last_text_s": text_s,
            "peak_rss_mb": max(_peak_rss_mb(each.pid) for each in relays.processes.values()),
        }


def _arrives(store: Store, id: str) -> float:
    """When this node knows that the message is delivered."""
    until_s = time.monotonic() + _DRAINS_WITHIN_S
    while not any(store.is_delivered(found) for found in store.with_id(id)):
        if time.monotonic() > until_s:
            raise RunError(f"the benchmark's {id} did not arrive")
        time.sleep(0.01)
    return time.monotonic()


def _peak_rss_mb(pid: int) -> float:
    (peak_kb,) = re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(peak_kb) * 1024 / 1e6
