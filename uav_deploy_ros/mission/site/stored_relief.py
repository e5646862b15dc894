"""The ground around a site, as a resolved mission holds it."""

import base64
import binascii
import zlib
from functools import lru_cache

import numpy as np

from uav_deploy_ros.mission.file.problems import KeyProblem
from uav_deploy_ros.mission.file.schema import ReliefKeys
from uav_deploy_ros.model.geo.relief import Relief

_HOLE = -(2**30)
_PER_METRE = 10


def stored(relief: Relief, altitude_amsl_m: float) -> ReliefKeys:
    """`altitude_amsl_m` is that of the origin of `map`."""
    heights = np.nan_to_num((relief.up_m + altitude_amsl_m) * _PER_METRE, nan=_HOLE).round()
    steps = np.diff(heights.ravel(), prepend=0).astype("<i4")
    return ReliefKeys(
        west_m=relief.west_m,
        south_m=relief.south_m,
        step_m=relief.step_m,
        post_m=relief.post_m,
        rows=heights.shape[0],
        columns=heights.shape[1],
        heights=base64.b64encode(zlib.compress(steps.tobytes(), 9)).decode(),
    )


@lru_cache(maxsize=4)
def restored(keys: ReliefKeys, altitude_amsl_m: float) -> Relief:
    try:
        packed = base64.b64decode(keys.heights, validate=True)
        data = zlib.decompressobj().decompress(packed, 4 * keys.rows * keys.columns + 4)
        heights = np.frombuffer(data, "<i4").cumsum().reshape(keys.rows, keys.columns)
    except (binascii.Error, zlib.error, ValueError) as error:
        raise KeyProblem("site.terrain", "is damaged. Name the elevation file again.") from error
    up_m = np.where(heights == _HOLE, np.nan, heights / _PER_METRE - altitude_amsl_m)
    return Relief(keys.west_m, keys.south_m, keys.step_m, up_m, keys.post_m)
