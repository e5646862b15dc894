"""What would make a bag's figures false, though every message in it is whole."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import numpy as np

from uav_deploy_ros.analysis.score.tracks import Track
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import Phase

_CLOCK_RESET_S = 10.0
_IMPOSSIBLE_MPS = 100.0
_UNPLACED_S = 10.0


def refuse_second_flight(path: Path, missions: int, phases: Floats, slots: Floats) -> None:
    over, begun = np.maximum.accumulate(phases == Phase.DONE), np.maximum.accumulate(slots) > 0
    signs = {
        "it has more than one mission": missions > 1,
        "the flight goes on after its end": (over & (phases != Phase.DONE)).sum() > 2,
        "the flight starts again": (begun & (slots == 0) & (phases <= Phase.READY)).sum() > 2,
    }
    if sign := next(filter(signs.get, signs), None):
        raise InputError(
            f"{path}: holds two flights or more ({sign}), and figures that mix them would be "
            "false. Name one flight's files."
        )


def mixed_telemetry(stamps_s: Collection[Floats], tracks: Collection[Track]) -> str:
    """A note if another flight's is among it, as when a bag is played during a flight.

    `stamps_s` are each UAV's, in the order in which they were recorded.
    """
    signs = {
        "its clock starts again": any(map(_starts_again, stamps_s)),
        "a UAV is in two places at once": any(map(_jumps_about, tracks)),
    }
    sign = next(filter(signs.get, signs), "")
    return sign and (
        f"the telemetry is of two flights or more ({sign}), so no track, separation, link or "
        "energy is scored"
    )


def _starts_again(stamps_s: Floats) -> bool:
    """One stray stamp is no reset, so it takes two on either side."""
    stamps_s = stamps_s[stamps_s != 0]
    before_s, after_s = (
        np.minimum(stamps_s[:-3], stamps_s[1:-2]),
        np.maximum(stamps_s[2:-1], stamps_s[3:]),
    )
    return bool((after_s < before_s - _CLOCK_RESET_S).any())


def _jumps_about(track: Track) -> bool:
    steps_m = np.linalg.norm(np.diff(track.positions_m, axis=0), axis=1)
    jumps = steps_m > _IMPOSSIBLE_MPS * np.maximum(track.steps_s, 0.1)
    return bool(jumps.sum() > max(10, len(jumps) / 20))


def unplaced(
    uavs: Collection[int],
    tracks: Mapping[int, Track],
    batteries: Mapping[int, Floats],
    states: Mapping[int, Floats],
) -> Iterator[str]:
    """The UAVs whose place is not known, at all or while they were heard in the air."""
    for uav in sorted(uavs):
        if uav not in tracks:
            yield f"UAV {uav} has no odometry, so separation, links and energy leave it out"
        elif uav in batteries and uav in states and len(states[uav]):
            track, heard_s = tracks[uav], batteries[uav][:, 0]
            fixes_s = np.concatenate([[-np.inf], track.times_s, [np.inf]])
            after = np.searchsorted(track.times_s, heard_s) + 1
            blind = fixes_s[after] - fixes_s[after - 1] > max(track.gap_s, _UNPLACED_S)
            blind &= np.interp(heard_s, *states[uav].T) > 0
            lost_s = np.diff(heard_s).clip(max=track.gap_s)[blind[:-1] & blind[1:]].sum()
            if lost_s > _UNPLACED_S:
                yield (
                    f"UAV {uav} has no odometry for {lost_s:.0f} s of its flight, which separation "
                    "and energy leave out"
                )
