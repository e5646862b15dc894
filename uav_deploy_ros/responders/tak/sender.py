"""A connection to TAK: one that is made again whenever it breaks, or one for a few events."""

import asyncio
import contextlib
import os
from collections.abc import AsyncIterator, Awaitable, Callable
from configparser import ConfigParser

import pytak

from uav_deploy_ros.model.errors import RunError

SEND_EVERY_S = 1.0
RESEND_MARKER_S = 10.0
"""A server need not keep a marker for those who join later, so each is sent again."""
_RECONNECT_S = 3.0
_STALLED_S = 10.0
_LAST_WORDS_S = 0.5
Send = Callable[[list[bytes], float], Awaitable[None]]
"""Sends events, and then watches the connection for so many seconds."""


async def keep_sending(
    address: str,
    events: Callable[[bool], list[bytes]],
    on_change: Callable[[str], None],
    going_on: Callable[[], bool],
) -> bool:
    """`on_change` gets "" with each new connection, and the reason when there is none.

    Events are asked for only when they can be sent, so nothing old waits in a queue. `events` is
    told if it is the last time, and the result is whether those were sent.
    """
    while going_on():
        try:
            async with _connected(address) as send:
                on_change("")
                while going_on():
                    await send(events(False), SEND_EVERY_S)
                await send(events(True), 0.0)
            return True
        except RunError as error:
            on_change(str(error))
            await asyncio.sleep(_RECONNECT_S)
    return False


async def send_once(address: str, events: list[bytes]) -> None:
    async with _connected(address) as send:
        await send(events, 0.0)


@contextlib.asynccontextmanager
async def _connected(address: str) -> AsyncIterator[Send]:
    keys = {key: value for key, value in os.environ.items() if key.startswith("PYTAK_")}
    # Without `+wo`, pytak would bind the port too.
    keys["COT_URL"] = address.replace("udp://", "udp+wo://")
    config = ConfigParser(keys, interpolation=None)["DEFAULT"]

    async def send(events: list[bytes], watch_s: float) -> None:
        for event in events:
            if reader:
                writer.write(event)
                await asyncio.wait_for(writer.drain(), _STALLED_S)
            else:
                await writer.send(event)
        if (await asyncio.wait([listening], timeout=watch_s))[0]:
            raise listening.exception() or ConnectionError("it closed the connection")

    try:
        reader, writer = await asyncio.wait_for(pytak.protocol_factory(config), _STALLED_S)
        listening = asyncio.create_task(_discard(reader) if reader else asyncio.Event().wait())
        try:
            yield send
            if reader:  # Closed with something unread, a socket is reset, and its last words lost.
                await asyncio.wait([listening], timeout=_LAST_WORDS_S)
        finally:
            listening.cancel()
            writer.close()
    except Exception as error:  # pytak raises all kinds, even SyntaxError.
        raise RunError(str(error) or "it does not answer") from None


async def _discard(reader: asyncio.StreamReader) -> None:
    """A server sends everybody's events, and stalls or hangs up if they are not read."""
    while await reader.read(1 << 16):
        pass
