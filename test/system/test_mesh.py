"""Real babeld, WireGuard, socat and nftables carry a flight's MAVLink. Cables stand in for radios,
and the vehicle is the embedded autopilot.
"""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from support import mesh
from support.flight import Flight
from support.waiting import eventually

from uav_deploy_ros.cli.main import main
from uav_deploy_ros.model.resources import shared_file

PROGRAMS = ("babeld", "wg-quick", "wireguard-go", "socat", "nft", "ip", "unshare", "nsenter")
MISSION = """
site: {rows: 3, columns: 3, base: {latitude: 47.4, longitude: 8.5, altitude_amsl_m: 488}}
fleet: {uavs: 1, height_m: 6, link_loss_s: 60, vehicles: [{address: "udpin://10.79.0.100:14601"}]}
clients: {count: 900}
rehearsal: true
"""
BASE, UAV, NEAR, FAR, SPARE, STRANGER = range(6)
CHAIN = [(BASE, NEAR), (NEAR, FAR), (FAR, UAV)]


@pytest.mark.flight
def test_a_flight_over_three_hops_outlives_a_relay_and_a_reboot_into_the_past(tmp_path):
    pytest.importorskip("rclpy")
    path = f"{os.environ['PATH']}:/usr/sbin:/sbin"
    if absent := [name for name in PROGRAMS if not shutil.which(name, path=path)]:
        pytest.skip(f"needs {', '.join(absent)}")
    # The first process of a new PID namespace takes all the others with it when it ends.
    apart = ["unshare", "--net", "--pid", "--kill-child", "--mount-proc"]
    if os.getuid() or not Path("/dev/net/tun").exists() or subprocess.call([*apart, "true"]):
        pytest.skip("needs root and /dev/net/tun, to make network namespaces and tunnels")
    variables = os.environ | {"PATH": path, "PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run([*apart, sys.executable, __file__, tmp_path], env=variables, check=True)


def test_keys_are_secret_differ_between_fleets_and_are_never_overwritten(tmp_path, capsys):
    for fleet in "ab":
        write_keys(tmp_path / fleet, 2)
    files = [path.relative_to(tmp_path / "a") for path in (tmp_path / "a").glob("*/*")]
    assert len(files) == 12
    for name in files:
        one, other = tmp_path / "a" / name, tmp_path / "b" / name
        assert one.stat().st_mode & 0o077 == 0
        assert (one.read_text() == other.read_text()) == (name.name == "relay.env")
    before = (tmp_path / "a/base/key").read_text()
    assert write_keys(tmp_path / "a", 2) == 2
    assert "exists" in capsys.readouterr().err and (tmp_path / "a/base/key").read_text() == before


def write_keys(folder, uavs):
    with pytest.raises(SystemExit) as ended:
        main(["keys", "--uavs", str(uavs), "--out", str(folder)])
    return ended.value.code


def boot(folder):
    write_keys(folder / "ours", 4)
    write_keys(folder / "theirs", 5)
    homes = ["ours/base", *(f"ours/uav{number}" for number in range(1, 5)), "theirs/uav5"]
    for home in homes:
        for name in ("babeld.conf", "firewall.nft"):
            shutil.copy(shared_file("companion", name), folder / home)
    settings = folder / "ours/uav1/relay.env"
    settings.write_text(settings.read_text().replace("/dev/serial0", str(folder / "serial")))
    mesh.sh("ip", "link", "set", "lo", "up")
    subprocess.Popen([sys.executable, mesh.__file__, MISSION, folder / "serial"])
    mesh.make_medium()
    nodes = [mesh.Node(number, folder / home) for number, home in enumerate(homes)]
    mesh.let_hear(nodes, [*CHAIN, (STRANGER, BASE), (STRANGER, UAV)])
    for node in nodes:
        node.start("mesh", "babeld")
    nodes[BASE].start("tunnel")
    nodes[UAV].start("tunnel", "mavlink")
    return nodes


def reaches_the_base(sender):
    """A datagram for the address that MAVLink is taken at, sent straight over the radio."""
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("10.79.0.100", 14650))
        listener.settimeout(0.5)
        sender.run("ip route replace 10.79.0.100 via 10.77.0.100")
        sender.run("echo | socat -u - UDP-SENDTO:10.79.0.100:14650")
        try:
            return bool(listener.recv(10))
        except TimeoutError:
            return False


def fly(folder):
    nodes = boot(folder)

    def uav(state):
        return state["uavs"][0]

    with Flight(folder, "none", MISSION) as flight:
        flight.until(lambda state: state["phase"] == "ready")
        # The stranger hears both ends, but has another fleet's keys.
        assert [nodes[node].hop_to(UAV) for node in (BASE, NEAR, FAR)] == [NEAR, FAR, UAV]
        assert nodes[STRANGER].hop_to(UAV) is None and not reaches_the_base(nodes[STRANGER])
        assert nodes[BASE].mac in nodes[STRANGER].run("ip neighbour show 10.77.0.100")
        flight.command("start")

        mesh.let_hear(nodes, [*CHAIN, (NEAR, SPARE), (SPARE, UAV)])
        eventually(lambda: nodes[SPARE].hop_to(UAV) == UAV and nodes[SPARE].hop_to(BASE), 60)
        flight.until(lambda state: uav(state)["duty"] == "flying")
        leaver = nodes[NEAR].hop_to(UAV)
        stayer = FAR + SPARE - leaver
        nodes[leaver].power_off()
        eventually(lambda: nodes[NEAR].hop_to(UAV) == nodes[UAV].hop_to(BASE) == stayer, 60)
        handed_over_s = flight.until(lambda state: True)["time_s"]
        flight.until(lambda state: state["time_s"] > handed_over_s + 4)
        flight.command("hold")
        flight.until(lambda state: state["phase"] == "holding" and uav(state)["speed_mps"] < 0.3)

        nodes[UAV].power_off()
        mesh.greet_from_the_future(nodes[UAV])
        flight.until(lambda state: uav(state)["duty"] == "silent")
        nodes[UAV].power_on()
        mesh.let_hear(
            [n for n in nodes if n.number != leaver], [*CHAIN, (NEAR, SPARE), (SPARE, UAV)]
        )
        nodes[UAV].start("mesh", "babeld", "tunnel", "mavlink")
        flight.until(lambda state: uav(state)["duty"] == "flying")
        flight.command("land")
        summary = flight.summary()
    told = [event["text"] for event in summary["events"]]
    assert (summary["uavs_landed"], sum("has gone silent" in text for text in told)) == (1, 1), told

    mesh.let_hear([nodes[BASE], nodes[STRANGER]], [(STRANGER, BASE)])
    mesh.sh("nft", "delete", "table", "inet", "uav_relay")
    assert reaches_the_base(nodes[STRANGER])


if __name__ == "__main__":
    fly(Path(sys.argv[1]))
