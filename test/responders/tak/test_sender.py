import asyncio
import socket

from uav_deploy_ros.responders.tak import sender


def test_it_says_when_the_server_goes_and_connects_again(monkeypatch):
    monkeypatch.setattr(sender, "_RECONNECT_S", 0.01)
    got, changes = [], []

    async def hang_up(reader, writer):
        got.append(await reader.readexactly(8))
        writer.close()

    async def run():
        async with await asyncio.start_server(hang_up, "127.0.0.1", 0) as server:
            address = f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            sending = sender.keep_sending(
                address, lambda _: [b"<event/>"], changes.append, lambda: len(got) < 2
            )
            await asyncio.wait_for(sending, 30)

    asyncio.run(run())
    assert got == [b"<event/>"] * 2
    assert changes[:3] == ["", "it closed the connection", ""]


def test_over_udp_each_event_is_a_datagram():
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(10)
        address, changes = f"udp://127.0.0.1:{listener.getsockname()[1]}", []
        events = [b"<a/>", b"<b/>"]
        asyncio.run(
            sender.keep_sending(address, lambda _: events, changes.append, lambda: not changes)
        )
        assert [listener.recv(99) for _ in events] == events
