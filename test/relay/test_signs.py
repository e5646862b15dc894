"""Signs of life in hostapd's events."""

import asyncio
import json
import socket

import pytest

from uav_deploy_ros.model.errors import RunError
from uav_deploy_ros.relay.radios import Signs

MAC = "da:a1:19:00:00:07"


def test_probes_and_joins_leave_their_signal_and_no_address_until_hostapd_is_gone(tmp_path):
    clock_s = [10.0]
    signs = Signs(lambda: clock_s[0])

    async def told(recent):
        while signs.recent != recent:
            await asyncio.sleep(0.005)

    async def session():
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as control:
            control.bind(str(tmp_path / "ap"))
            listening = asyncio.create_task(signs.listen(tmp_path / "ap"))
            command, relay = await asyncio.to_thread(control.recvfrom, 99)
            assert (command, signs.recent) == (b"ATTACH probe_rx_events=1", None)
            probes = (f"<3>RX-PROBE-REQUEST sa={MAC} signal={dbm}" for dbm in (-80, -61, -70))
            for said in ("OK\n", f"<3>AP-STA-DISCONNECTED {MAC}", *probes):
                control.sendto(said.encode(), relay)
            await told([(10, -61)])
            clock_s[0] = 45.0
            control.sendto(f"<3>AP-STA-CONNECTED {MAC}".encode(), relay)
            await told([(45, 0)])
            assert MAC not in json.dumps(vars(signs), default=str)
        with pytest.raises(RunError, match="hostapd is not heard"):
            await listening

    asyncio.run(asyncio.wait_for(session(), 30))
    assert signs.recent is None
