"""An aircraft's place in `map`, with how wrong its height may be."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from uav_deploy_ros.model.aircraft import Aircraft, Broadcast, callsign_base36
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.geo.geodesy import MapFrame

GNSS_ERROR_M = 45.0
"""The best that ADS-B can claim for a GNSS altitude. It is assumed where nothing is claimed."""
_VAGUE_M = 150.0
_GEOID_ERROR_M = 110.0
"""Sea level is nowhere further than this from the ellipsoid."""
_BAROMETER_ERROR_M = 25.0
_COLD_AIR_SHARE = 0.1
"""Air that is 30 °C colder than the standard makes a height read too great by this share."""
_WEATHER_ERROR_M = 300.0
"""Of a pressure altitude in unknown weather: from 977 to 1050 hPa."""
_STANDARD_HPA = 1013.25
_LISTED_WITHIN_M, _LISTED_UNDER_M = 20_000.0, 3_000.0


def check_qnh(qnh_hpa: float | None) -> None:
    if qnh_hpa is not None and not 870 <= qnh_hpa <= 1085:
        raise InputError(
            f"the QNH must be from 870 to 1085 hPa, not {qnh_hpa:g}; one inch of mercury is 33.86"
        )


@dataclass(frozen=True)
class Altimetry:
    frame: MapFrame
    qnh_hpa: float | None = None
    """The day's air pressure at sea level."""
    base_ellipsoid_m: float = math.nan
    """The base's height over the ellipsoid, which the vehicles' GPS receivers give."""

    def place(self, broadcasts: Iterable[Broadcast]) -> tuple[Aircraft, ...]:
        """Those that are near and low enough to matter."""
        found = []
        for heard in broadcasts:
            east_m, north_m, _ = self.frame.to_map(heard.latitude, heard.longitude, 0.0)
            error_m, up_m = self._height_m(heard)
            if math.hypot(east_m, north_m) <= _LISTED_WITHIN_M and not up_m > _LISTED_UNDER_M:
                position_m, name = (east_m, north_m, up_m), callsign_base36(heard.callsign)
                found.append(
                    Aircraft(
                        position_m,
                        heard.address,
                        heard.velocity_mps,
                        error_m,
                        heard.age_s,
                        name,
                        uncrewed=heard.uncrewed,
                    )
                )
        return tuple(found)

    def _height_m(self, heard: Broadcast) -> tuple[float, float]:
        """The error and the height, by the way that puts it lowest.

        A way that is vague counts only where there is no other.
        """
        base_m, claimed_m = self.frame.altitude_amsl_m, heard.ellipsoid_error_m
        # A GNSS altitude should be over the ellipsoid, but some aircraft send it over sea level.
        geoid_m = self.base_ellipsoid_m - base_m
        middle_m, spread_m = (0.0, _GEOID_ERROR_M) if math.isnan(geoid_m) else (geoid_m / 2,) * 2
        gnss_m = GNSS_ERROR_M if math.isnan(claimed_m) else min(claimed_m, _WEATHER_ERROR_M)
        ways = [
            (gnss_m + abs(spread_m), heard.ellipsoid_altitude_m - base_m - middle_m),
            (_WEATHER_ERROR_M, heard.pressure_altitude_m - base_m),
        ]
        known = ways[:1] if ways[0][0] < _VAGUE_M else []
        if self.qnh_hpa is not None:
            # As an altimeter does: less the standard atmosphere's height at that pressure.
            sea_level_m = 44_330.8 * (1 - (self.qnh_hpa / _STANDARD_HPA) ** 0.190263)
            up_m = heard.pressure_altitude_m - sea_level_m - base_m
            known.append((_BAROMETER_ERROR_M + _COLD_AIR_SHARE * abs(up_m), up_m))
        if known := [way for way in known if math.isfinite(way[1])]:
            return min(known, key=lambda way: way[1] - way[0])
        return min((way for way in ways if math.isfinite(way[1])), default=(0.0, math.nan))
