"""The PX4 releases that can be flown, and how they differ where it matters to us."""

from dataclasses import dataclass

OLDEST, NEWEST = (1, 14), (1, 18)
FENCE_VERTICES = 63
"""Of all shapes together. v1.14 spends one of PX4's 64 entries on bookkeeping."""
STRAIGHT_RETURNS = (
    "returns only straight and level, and this site has hills, zones or a concave outline: "
    "install v1.15 or later"
)
NO_FERRY = "ends a mission when its link is lost, so it cannot ferry: install v1.16 or later"


@dataclass(frozen=True)
class Firmware:
    """A release. A build that does not know its own says 0.0, and is taken for the oldest."""

    release: tuple[int, int] = (0, 0)
    patch: int = 0

    @classmethod
    def named(cls, name: str) -> "Firmware":
        """From a name such as `v1.15`."""
        major, minor = name.removeprefix("v").split(".")
        return cls((int(major), int(minor)))

    @classmethod
    def unpacked(cls, number: int) -> "Firmware":
        """From `flight_sw_version` in MAVLink's `AUTOPILOT_VERSION`."""
        return cls((number >> 24, number >> 16 & 0xFF), number >> 8 & 0xFF)

    @property
    def packed(self) -> int:
        return self.release[0] << 24 | self.release[1] << 16 | self.patch << 8 | 0xFF

    @property
    def too_old(self) -> bool:
        """Before v1.14, failsafes were of another design, which reports and clears otherwise."""
        return (0, 0) < self.release < OLDEST

    @property
    def is_known(self) -> bool:
        return OLDEST <= self.release <= NEWEST

    @property
    def flags_warnings(self) -> bool:
        """Its heartbeat shows a failsafe for a mere warning, and it has no `CURRENT_MODE`."""
        return self.release < (1, 15)

    @property
    def announces_warnings(self) -> bool:
        """It says "Failsafe activated" for a mere warning, and has no `COM_DLL_EXCEPT`."""
        return self.release < (1, 16)

    @property
    def returns_by_missions(self) -> bool:
        """Its return climbs, and then follows a mission's landing sequence at its heights."""
        return self.release >= (1, 15)

    @property
    def ferries(self) -> bool:
        """It can be told to go on with a mission when its link is lost."""
        return self.release >= (1, 16)

    def __str__(self) -> str:
        return f"v{self.release[0]}.{self.release[1]}.{self.patch}"
