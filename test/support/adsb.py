"""A real dump1090 with no radio, on loopback, that is fed the frames an aircraft would send."""

import contextlib
import math
import shutil
import socket
import subprocess

import pytest
from support.waiting import eventually

LETTERS = "#ABCDEFGHIJKLMNOPQRSTUVWXYZ##### ###############0123456789"


def frame(*fields, address=0x4B1234, capability=5):
    """An extended squitter of (bits, value) fields, in dump1090's raw format."""
    word = 0
    for bits, value in ((5, 17), (3, capability), (24, address), *fields):
        word = word << bits | value
    rest = word << 24
    for bit in range(111, 23, -1):
        rest ^= (rest >> bit & 1) * 0x1FFF409 << bit - 24
    return f"*{word << 24 | rest:028X};\n".encode()


def position(latitude, longitude, feet, odd, **keys):
    """In compact position reporting, which takes an even and an odd frame."""
    narrowing = (1 - math.cos(math.pi / 30)) / math.cos(math.radians(latitude)) ** 2
    zones = int(2 * math.pi / math.acos(1 - narrowing))
    north, east = (
        round(degrees * count / 360 % 1 * 2**17) % 2**17
        for degrees, count in ((latitude, 60 - odd), (longitude, zones - odd))
    )
    steps = round((feet + 1000) / 25)
    height = ((7, steps >> 4), (1, 1), (4, steps & 15))
    return frame((5, 11), (3, 0), *height, (1, 0), (1, odd), (17, north), (17, east), **keys)


def frames(
    latitude, longitude, feet, east_knots, callsign="REGA1", category="A0", over_feet=0, **keys
):
    """`over_feet` is how far its GNSS altitude is over its pressure altitude."""
    level_east = ((1, 0), (10, east_knots + 1), (1, 0), (10, 1), (2, 2), (9, 1), (3, 0))
    gnss = (7, over_feet // 25 + 1 if over_feet else 0)
    kind = (5, 4 - "ABC".index(category[0])), (3, int(category[1]))
    return b"".join(
        [
            position(latitude, longitude, feet, 0, **keys),
            position(latitude, longitude, feet, 1, **keys),
            frame((5, 19), (3, 1), (5, 0), *level_east, gnss, **keys),
            frame(*kind, *((6, LETTERS.index(letter)) for letter in f"{callsign:8}"), **keys),
        ]
    )


def on_the_surface(**keys):
    """A surface position, at rest."""
    return frame((5, 6), (7, 1), (1, 0), (7, 0), (2, 0), (17, 1), (17, 1), **keys)


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def dump1090(folder, *more):
    """Gives the process, the socket that takes frames, and the SBS address."""
    if not (program := shutil.which("dump1090-mutability")):
        pytest.skip("needs dump1090-mutability")
    raw, sbs = _free_port(), _free_port()
    flags = f"--net-only --quiet --net-bind-address 127.0.0.1 --net-ri-port {raw} "
    flags += f"--net-sbs-port {sbs} --net-ro-port 0 --net-bi-port 0 --net-bo-port 0 --write-json"

    def connect():
        with contextlib.suppress(OSError):
            return socket.create_connection(("127.0.0.1", raw))

    with subprocess.Popen([program, *more, *flags.split(), folder]) as process:
        try:
            with eventually(connect, 30) as antenna:
                yield process, antenna, f"sbs://127.0.0.1:{sbs}"
        finally:
            process.kill()
