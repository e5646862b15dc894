"""Real hostapd, dnsmasq and nftables read our files. A cable stands in for the radio."""

import asyncio
import json
import os
import re
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from uav_deploy_ros.model.resources import shared_file
from uav_deploy_ros.relay import radios
from uav_deploy_ros.relay.radios import mesh_signals, signals_in, stations

PROGRAMS = ("hostapd", "dnsmasq", "nft", "busybox", "ip", "unshare", "nsenter")


def test_a_phone_joins_gets_an_address_is_sent_to_the_page_and_is_heard(tmp_path):
    path = f"{os.environ['PATH']}:/usr/sbin:/sbin"
    if absent := [name for name in PROGRAMS if not shutil.which(name, path=path)]:
        pytest.skip(f"needs {', '.join(absent)}")
    # The first process of a new PID namespace takes all the others with it when it ends.
    apart = ["unshare", "--net", "--pid", "--kill-child", "--mount-proc"]
    if os.getuid() or subprocess.run([*apart, "true"]).returncode:
        pytest.skip("needs root, to make network namespaces")
    board = Path(__file__).parents[1] / "support" / "board.py"
    command = [*apart, sys.executable, board, tmp_path]
    seen = json.loads(subprocess.check_output(command, env=os.environ | {"PATH": path}, timeout=90))
    assert seen["probe"] == [302, "http://192.0.2.1/"]
    assert seen["gateway"] == "02:00:c0:00:02:01"
    assert seen["sent"]["state"] == "held"  # It is a UAV that was left at node 0.
    assert seen["conversation with no cookie"] == ["on the roof"]
    assert seen["heard"] == {seen["sender"]: True}
    assert seen["reached"] == {"80": True, "7700": False}
    for file in filter(Path.is_file, tmp_path.rglob("*")):
        assert seen["mac"].encode() not in file.read_bytes(), file


def test_systemd_finds_no_fault_in_the_units(tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd-analyze")
    for unit in shared_file("companion").glob("*.service"):
        text = unit.read_text()
        for line in text.splitlines():
            if line.startswith("Exec"):  # Which programs this machine has is not the question.
                text = text.replace(re.search(r"/\S+", line)[0], "/bin/true")
        (tmp_path / unit.name).write_text(text)
    result = subprocess.run(["systemd-analyze", "verify", *tmp_path.iterdir()], capture_output=True)
    assert (result.returncode, b"uav-" in result.stderr) == (0, False), result.stderr


def test_a_neighbour_counts_by_its_mean_signal_while_it_is_heard():
    def station(last, idle_ms, *lines):
        facts = (f"inactive time:\t{idle_ms} ms", *lines, "last ack signal:-20 dBm")
        return f"Station 02:00:00:00:00:0{last} (on wlan1)\n" + "".join(f"\t{x}\n" for x in facts)

    dump = station(1, 40, "signal:  \t-70 [-72, -75] dBm", "signal avg:\t-66 [-68, -71] dBm")
    dump += station(2, 9000, "signal avg:\t-50 dBm") + station(3, 0)
    dump += station(4, 0, "signal:  \t-81 dBm", "signal avg:\t0 dBm")
    assert signals_in(dump) == {"02:00:00:00:00:01": -66, "02:00:00:00:00:04": -81}


def test_iw_is_found_where_debian_puts_it(tmp_path, monkeypatch):
    (tmp_path / "iw").write_text("#!/bin/sh\necho addr 02:00:00:00:00:09\n")
    (tmp_path / "iw").chmod(0o700)
    monkeypatch.setattr(radios, "_SYSTEM_PROGRAMS", str(tmp_path))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    assert asyncio.run(mesh_signals("mesh")) == ("02:00:00:00:00:09", {})


def test_a_phones_signal_counts_only_while_it_is_fresh(tmp_path):
    answers = [
        "02:00:00:00:00:01\nlast_ack_signal=-20\ninactive_msec=10\nsignal=-61\n",
        "02:00:00:00:00:02\ninactive_msec=9000\nsignal=-50\n",
        "02:00:00:00:00:03\ninactive_msec=90000\nsignal=-50\n",
        "",
    ]
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as control, ThreadPoolExecutor(1) as pool:
        control.bind(str(tmp_path / "ap"))
        control.settimeout(30)
        heard = pool.submit(asyncio.run, stations(tmp_path / "ap"))
        for answer in answers:
            control.sendto(answer.encode(), control.recvfrom(99)[1])
        assert heard.result() == {"02:00:00:00:00:01": -61, "02:00:00:00:00:02": None}
