"""The units that a header, a row of units or a value may state."""

import math


def _table(*entries: tuple[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in entries for name in names.split()}


LENGTHS_M = _table(
    (1.0, "m metre metres meter meters metros metri mtr м"),
    (1000.0, "km kms kilometre kilometres kilometer kilometers kilometros км"),
    (0.3048, "ft foot feet"),
    (0.9144, "yd yds yard yards"),
    (1609.344, "mi sm mile miles"),
    (1852.0, "nm nmi nautical"),
    (0.01, "cm"),
)
BYTES_MB = _table(
    (1e-6, "b byte bytes"),
    (1e-3, "kb ko kilobytes"),
    (1.0, "mb mo megabyte megabytes"),
    (1e3, "gb go gigabyte gigabytes"),
    (1e6, "tb terabytes"),
    (2**10 / 1e6, "kib"),
    (2**20 / 1e6, "mib"),
    (2**30 / 1e6, "gib"),
    (1.25e-4, "kbit kbits"),
    (0.125, "mbit mbits megabits"),
    (125.0, "gbit gbits gigabits"),
)
TIMES_S = _table(
    (1e-9, "ns nanos nanoseconds"),
    (1e-6, "us μs usec micros microseconds"),
    (1e-3, "ms msec millis milliseconds"),
    (1.0, "s sec secs second seconds"),
    (60.0, "min mins minute minutes"),
    (3600.0, "h hr hrs hour hours"),
    (86400.0, "d day days"),
)
ANGLES_DEG = _table(
    (1.0, "deg degree degrees dd"),
    (180 / math.pi, "rad rads radian radians radianes bogenmass"),
    (0.9, "gon gons gradians"),
    (1e-6, "e6 1e6 microdegrees"),
    (1e-7, "e7 1e7 dege7 late7 lone7 lnge7 latitudee7 longitudee7"),
    (180 / 2**31, "semicircles"),
    (1 / 3600, "arcsec arcseconds"),
)
COUNTS = _table((1e3, "thousands 000 000s 1000s tausend milliers miles"), (1e6, "millions"))
PACKED = {"nmea": 2, "ddmm": 2, "dddmm": 2, "ddmmss": 3, "dddmmss": 3, "mmss": 3}
"""Angles written without gaps, and the number of their parts."""
