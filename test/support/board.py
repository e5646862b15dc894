"""A companion computer and a phone, each in a network namespace of its own. Prints what it saw.

Run it as the first process of new network and PID namespaces. The programs are started with the
units' own command lines. Of the files, only paths and hostapd's driver are changed.
"""

import http.client
import json
import re
import shlex
import socket
import subprocess
import sys
import time
from pathlib import Path
from subprocess import PIPE, STDOUT

from uav_deploy_ros.model.resources import shared_file
from uav_deploy_ros.relay.bulletins import saved_bulletins

MAC, RADIO = "da:a1:19:00:00:07", "wlx00c0ca000001"


def sh(line):
    return subprocess.check_output(shlex.split(line), text=True, stderr=STDOUT)


def until(condition):
    for _ in range(600):
        if found := condition():
            return found
        time.sleep(0.05)
    raise TimeoutError


def board(folder):
    assert [name for _, name in socket.if_nameindex() if name.startswith(("e", "w"))] == []

    def here(name):
        text = shared_file("companion", name).read_text().replace("driver=nl80211", "driver=wired")
        text = text.replace("/opt/uav-relay/bin/uav-deploy", f"{sys.executable} -m uav_deploy_ros")
        text = text.replace("${PHONES_RADIO}", RADIO).replace("${MESH_RADIO}", "wlx00c0ca000002")
        text = text.replace("${NODE}", "0").replace("$PEERS", "127.0.0.1:7700 127.0.0.1:7701")
        return re.sub("/etc/uav-relay|/var/lib|/run", folder, text).replace("\\\n", "")

    for name in ("hostapd.conf", "dnsmasq.conf", "firewall.nft"):
        Path(folder, name).write_text(here(name))
    Path(folder, "key").write_text("a key that is long enough")
    phone = subprocess.Popen(["unshare", "--net", "sleep", "90"])
    until(lambda: Path(f"/proc/{phone.pid}/comm").read_text() == "sleep\n")
    on_phone = f"nsenter --target {phone.pid} --net"
    sh(f"ip link add name {RADIO} type veth peer name phone address {MAC} netns {phone.pid}")
    for line in (
        "ip link set lo up",
        f"ip link set {RADIO} up",
        f"{on_phone} ip link set phone up",
    ):
        sh(line)
    for unit in ("uav-hostapd", "uav-dnsmasq", "uav-relay"):
        text = here(f"{unit}.service")
        for line in re.findall(r"ExecStartPre=[-+]?(.*)", text):
            sh(line)
        log = Path("/dev/null" if "StandardOutput=null" in text else f"{folder}/{unit}.log")
        with log.open("w") as out:
            command = shlex.split(re.search("ExecStart=(.*)", text)[1])
            subprocess.Popen(command, stdout=out, stderr=out)
    data = Path(folder, "uav-relay")
    until(lambda: 0 in (news := saved_bulletins(data)) and news[0].phones == {})
    ask_for_lease = f"{on_phone} busybox udhcpc -i phone -n -q -t 10 -T 1 -s /bin/true"
    # The wired driver learns of a station by its DHCP request, and leaves the bridge to us.
    with subprocess.Popen(
        shlex.split(ask_for_lease), stdout=PIPE, stderr=STDOUT, text=True
    ) as asking:
        until(lambda: saved_bulletins(data)[0].phones)
        sh(f"ip link set {RADIO} master phones")
        lease = asking.communicate()[0]
    sh(f"{on_phone} ip address add {re.search(r'lease of ([0-9.]+)', lease)[1]}/24 dev phone")
    seen = json.loads(sh(f"{on_phone} {sys.executable} {__file__}"))
    seen["gateway"] = sh(f"{on_phone} ip neighbour show 192.0.2.1").split()[4]
    listed = json.loads(sh(f"{sys.executable} -m uav_deploy_ros messages {data} --json"))
    # A bulletin is made once in a while, so the last one may be older than the message.
    until(lambda: any(saved_bulletins(data)[0].phones.values()))
    heard = saved_bulletins(data)[0].phones
    return seen | {"mac": MAC, "heard": heard, "sender": listed["messages"][0]["sender"]}


def phone():
    probed = "connectivitycheck.gstatic.com"
    names = sh(f"busybox nslookup -type=a {probed} 192.0.2.1")
    address = re.search(rf"{probed}\nAddress: (\S+)", names)[1]

    def ask(path, body=None, host=address):
        line = http.client.HTTPConnection(address, timeout=10)
        headers = {"Host": host, "Accept": "application/json"}
        headers["Content-Type"] = "application/x-www-form-urlencoded"
        line.request("POST" if body else "GET", path, body, headers)
        return line.getresponse()

    probe = ask("/generate_204", host=probed)
    return {
        "probe": [probe.status, probe.headers["Location"]],
        "sent": json.load(ask("/send", "id=1&text=on+the+roof")),
        "conversation with no cookie": [x["text"] for x in json.load(ask("/"))["conversation"]],
        "reached": {port: socket.socket().connect_ex((address, port)) == 0 for port in (80, 7700)},
    }


if __name__ == "__main__":
    print(json.dumps(board(sys.argv[1]) if sys.argv[1:] else phone()))
