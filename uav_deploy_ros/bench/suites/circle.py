"""How often the circle of a heard phone holds it, where the true loss is not the model's.

A UAV at 40 m hovers, or flies by at 8 m/s for a minute with a reading each half second. Phones are
drawn until 1,000 of them are heard. Each sends 15 to 20 dBm, and is heard down to -80 dBm.
"""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from uav_deploy_ros.bench import Bench, Results
from uav_deploy_ros.flight.hearing.circle import PhoneRadio, Reading
from uav_deploy_ros.model.links.radio import ENVIRONMENTS, ground_loss_db

ERRORS_DB = {
    "6 dB more": (6.0, 0.0, 0.0),
    "6 dB less": (-6.0, 0.0, 0.0),
    "σ 6 dB by phone": (0.0, 6.0, 0.0),
    "σ 6 dB by place": (0.0, 0.0, 6.0),
}
"""For all alike, and the deviations for each phone and for each 40 m of the UAV's way."""
KNOWN = ("no signal", "signal", "signal along a pass")
SPREADS_M = (100.0, 3000.0)
_HEIGHT_OF_UAV_M, _WIFI_HZ, _JOINS_DBM = 40.0, 2.4e9, -80.0


def run(bench: Bench) -> Iterator[Results]:
    phones = 20 if bench.quick else 1000
    cases = [(*case, phones) for case in product(SPREADS_M, KNOWN, ERRORS_DB)]
    yield Results("circle", "Simulated phones within their circle", bench.map(held, cases))


def held(
    spread_m: float, known: str, error: str, phones: int, environment: str = "suburban"
) -> dict[str, object]:
    model = PhoneRadio(_WIFI_HZ, ENVIRONMENTS[environment])
    rng, (bias_db, by_phone_db, by_place_db) = np.random.default_rng(1), ERRORS_DB[error]
    way_m = sorted(range(-240, 241, 4), key=abs) if known == KNOWN[2] else [0]
    inside, radii_m = 0, list[float]()
    while len(radii_m) < phones:
        range_m, bearing = spread_m * math.sqrt(rng.random()), 2 * math.pi * rng.random()
        east_m, north_m = range_m * math.cos(bearing), range_m * math.sin(bearing)
        sent_dbm = rng.uniform(15, 20) - bias_db - by_phone_db * rng.normal()
        fading_db, readings = by_place_db * rng.normal(size=13), []
        for uav_m in way_m:
            apart_m = math.hypot(east_m - uav_m, north_m)
            loss_db = ground_loss_db(_HEIGHT_OF_UAV_M, apart_m, _WIFI_HZ, model.environment)
            signal_dbm = sent_dbm - loss_db - fading_db[round(uav_m / 40)]
            if signal_dbm >= _JOINS_DBM:
                told_dbm = None if known == KNOWN[0] else round(signal_dbm)
                readings.append(Reading(uav_m, 0.0, _HEIGHT_OF_UAV_M, told_dbm))
            elif not readings:
                break  # It could not have sent its message.
        if readings:
            circle = model.circle(readings)
            inside += math.dist(circle[:2], (east_m, north_m)) <= circle.radius_m
            radii_m.append(circle.radius_m)
    return {
        "phones_within_m": spread_m,
        "known": known,
        "true_loss": error,
        "held": inside / phones,
        "median_radius_m": float(np.median(radii_m)),
    }
