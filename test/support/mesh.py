"""A base and its companions in network namespaces, on one medium on which we say who hears whom.

The programs are started with the units' own command lines. Of the files, only paths are changed.
Run this file for an embedded vehicle on a serial port.
"""

import base64
import contextlib
import hashlib
import hmac
import os
import re
import select
import socket
import struct
import subprocess
import sys
import time
import tty
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

from uav_deploy_ros.model.resources import shared_file

RADIO = "wlan1"


def sh(*words, **options):
    return subprocess.run(words, text=True, check=True, capture_output=True, **options).stdout


class Node:
    """Node 0 is the namespace that we are in."""

    def __init__(self, number, folder):
        self.number, self.folder = number, folder
        self.mac, self.enter = f"02:00:00:00:00:{number + 1:02x}", []
        self.power_on()

    def power_on(self):
        port, there = f"air{self.number}", []
        if self.number:
            # Each has a /run of its own, for WireGuard's control socket.
            own = "mount -t tmpfs run /run && echo && exec sleep infinity"
            command = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "sh", "-c"]
            self._board = subprocess.Popen([*command, own], stdout=subprocess.PIPE)
            self._board.stdout.readline()
            pid = sh("pgrep", "-P", str(self._board.pid)).strip()
            self.enter, there = ["nsenter", "-t", pid, "-n", "-m", "-p"], ["netns", pid]
        sh("ip", "link", "add", port, "type", "veth", "peer", RADIO, "address", self.mac, *there)
        sh("ip", "link", "set", port, "master", "air", "up")
        self.run(f"ip link set lo up; ip link set {RADIO} up")

    def power_off(self):
        """No program gets to say goodbye."""
        sh("ip", "link", "delete", f"air{self.number}")
        self._board.kill()
        self._board.wait()

    def run(self, line):
        return sh(*self.enter, "sh", "-ec", line)

    def start(self, *units):
        settings = dict(re.findall(r"^(\w+)=(.*)$", (self.folder / "relay.env").read_text(), re.M))
        for unit in units:
            text = shared_file("companion", f"uav-{unit}.service").read_text().replace("\\\n", "")
            text = re.sub(r"\$\{(\w+)}", lambda found: settings[found[1]], text)
            text = text.replace("/etc/uav-relay", str(self.folder))
            for line in re.findall(r"ExecStartPre=([^-].*)", text):
                self.run(line)
            if unit == "mesh":
                continue  # The cable stands in for wpa_supplicant.
            line = re.search("ExecStart=(.*)", text)[1]
            if again := re.search("RestartSec=(.*)", text):
                line = f"while :; do {line}; sleep {again[1]}; done"
            with (self.folder / f"{unit}.log").open("a") as log:
                started = subprocess.Popen([*self.enter, "sh", "-c", line], stdout=log, stderr=log)
            assert again or started.wait() == 0, (self.folder / f"{unit}.log").read_text()

    def hop_to(self, other):
        """The node that it sends through, or `None`."""
        route = self.run(f"ip route show 10.78.0.{100 + other}")
        found = re.match(r"\S+ via 10\.77\.0\.(\d+)", route)
        return int(found[1]) - 100 if found else None


def make_medium():
    """The bridge lies in the base's namespace. If it answered ARP, it would be a second way in."""
    sh("mount", "-t", "tmpfs", "run", "/run")
    sh("sh", "-ec", "ip link add air up arp off type bridge mcast_snooping 0")


def let_hear(nodes, pairs):
    for node in nodes:
        heard = [o.mac for o in nodes if {node.number, o.number} in map(set, pairs)] or [node.mac]
        rule = f'iifname "{RADIO}" ether saddr != {{ {", ".join(heard)} }} drop'
        chain = f"chain in {{ type filter hook prerouting priority -500; {rule}; }}"
        rules = f"table inet air\ndelete table inet air\ntable inet air {{\n{chain}\n}}\n"
        sh(*node.enter, "nft", "-f", "-", input=rules)


def greet_from_the_future(node):
    """Send the base the handshake that this companion would begin with a clock a year ahead.

    A test cannot set a clock back. After this one, the true time is in that companion's past.
    """
    text = (node.folder / "uav-tunnel.conf").read_text()
    own, base = (base64.b64decode(key) for key in re.findall(r"Key = (\S+)", text))
    static, ephemeral = X25519PrivateKey.from_private_bytes(own), X25519PrivateKey.generate()

    def digest(data):
        return hashlib.blake2s(data).digest()

    def derived(key, data):
        secret = hmac.digest(key, data, "blake2s")
        first = hmac.digest(secret, b"\1", "blake2s")
        return first, hmac.digest(secret, first + b"\2", "blake2s")

    chain = digest(b"Noise_IKpsk2_25519_ChaChaPoly_BLAKE2s")
    seen = digest(digest(chain + b"WireGuard v1 zx2c4 Jason@zx2c4.com") + base)
    public = ephemeral.public_key().public_bytes_raw()
    chain, seen = derived(chain, public)[0], digest(seen + public)
    message = struct.pack("<II", 1, 1) + public
    stamp = struct.pack(">QI", 2**62 + int(time.time()) + 365 * 86400, 0)
    for key, plain in ((ephemeral, static.public_key().public_bytes_raw()), (static, stamp)):
        chain, cipher = derived(chain, key.exchange(X25519PublicKey.from_public_bytes(base)))
        sealed = ChaCha20Poly1305(cipher).encrypt(bytes(12), plain, seen)
        seen, message = digest(seen + sealed), message + sealed
    message += hashlib.blake2s(message, digest_size=16, key=digest(b"mac1----" + base)).digest()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.settimeout(5)
        sender.sendto(message + bytes(16), ("127.0.0.1", 51820))
        assert sender.recv(200)[0] == 2, "the base did not take the handshake"
    # It now looks for the companion where that came from.
    peer = base64.b64encode(static.public_key().public_bytes_raw()).decode()
    sh("wg", "set", "uav-tunnel", "peer", peer, "endpoint", f"10.78.0.{100 + node.number}:51820")


def vehicle(mission, serial_port):
    from uav_deploy_ros.mission.resolved import scenario_from_text
    from uav_deploy_ros.simulation.autopilot.fleet import Fleet
    from uav_deploy_ros.simulation.mavlink.link import VehicleEnd

    scenario, (ours, theirs) = scenario_from_text(mission), os.openpty()
    tty.setraw(theirs)
    Path(serial_port).symlink_to(os.ttyname(theirs))
    wire = socket.socket(type=socket.SOCK_DGRAM)
    wire.bind(("127.0.0.1", 0))
    fleet, start_s, far_end = Fleet(scenario), time.monotonic(), None
    link = VehicleEnd(fleet.vehicles[1], scenario.site.frame, 1, wire.getsockname()[1])
    os.set_blocking(ours, False)
    while True:
        if time.monotonic() - start_s > fleet.time_s:
            fleet.step(0.25)
        link.serve(time.monotonic())
        for ready in select.select([wire, ours], [], [], 0.02)[0]:
            if ready is wire:
                data, far_end = wire.recvfrom(4096)
                with contextlib.suppress(BlockingIOError):
                    os.write(ours, data)
            else:
                wire.sendto(os.read(ours, 4096), far_end)


if __name__ == "__main__":
    vehicle(*sys.argv[1:])
