"""A connection to TAK that is made again whenever it breaks."""

import asyncio
import os
from collections.abc import Callable
from configparser import ConfigParser
from typing import Any

import pytak

SEND_EVERY_S = 1.0
_RECONNECT_S = 3.0
_STALLED_S = 10.0


async def keep_sending(
    address: str,
    events: Callable[[], list[bytes]],
    on_change: Callable[[str], None],
    going_on: Callable[[], bool],
) -> None:
    """`on_change` gets "" with each new connection, and the reason when there is none.

    Events are asked for only when they can be sent, so nothing old waits in a queue.
    """
    keys = {key: value for key, value in os.environ.items() if key.startswith("PYTAK_")}
    # Without `+wo`, pytak would bind the port too.
    keys["COT_URL"] = address.replace("udp://", "udp+wo://")
    config = ConfigParser(keys, interpolation=None)["DEFAULT"]
    while going_on():
        try:
            reader, writer = await asyncio.wait_for(pytak.protocol_factory(config), _STALLED_S)
            try:
                on_change("")
                await _send(reader, writer, events, going_on)
            finally:
                writer.close()
        except Exception as error:  # pytak raises all kinds, even SyntaxError.
            on_change(str(error) or "it does not answer")
            await asyncio.sleep(_RECONNECT_S)


async def _send(
    reader: Any, writer: Any, events: Callable[[], list[bytes]], going_on: Callable[[], bool]
) -> None:
    listening = asyncio.create_task(_discard(reader) if reader else asyncio.Event().wait())
    try:
        while True:
            last_time = not going_on()
            for event in events():
                if reader:
                    writer.write(event)
                    await asyncio.wait_for(writer.drain(), _STALLED_S)
                else:
                    await writer.send(event)
            if last_time:
                return
            if (await asyncio.wait([listening], timeout=SEND_EVERY_S))[0]:
                raise listening.exception() or ConnectionError("it closed the connection")
    finally:
        listening.cancel()


async def _discard(reader: asyncio.StreamReader) -> None:
    """A server sends everybody's events, and stalls or hangs up if they are not read."""
    while await reader.read(1 << 16):
        pass
