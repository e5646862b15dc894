"""The circle that holds a phone, given where it was heard from and how strongly.

`radio.client_budget_db` says where service is sure, and a phone is heard from much farther. So
every place around is weighed by how well it explains what was heard, with people as likely in one
place as in another, and the circle takes in nearly all of that weight.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.links import radio

PHONE_BUDGET_DB = 100.0
"""From 20 dBm, the most that a phone sends, to -80 dBm, the least at which Android joins."""
PHONE_POWER_DBM = 17.5
SHARED_ERROR_DB = 6.0
"""Of the model, for one phone from everywhere: its walls, its power and the hand around it."""
_OWN_ERROR_DB = 3.0, 6.0
"""Of one reading beside that. It grows with their number, as readings are less independent than
they look."""
_HELD = 0.98
"""More than the 95% that is promised, which must also hold where the model is off in one way."""
_SAME_PLACE_M = 30.0
_MOST_READINGS = 12
_LOWEST_M = 1.5
_RANGES_M = np.geomspace(4.0, 8000.0, 110)
_BEARINGS = np.linspace(0.0, 2 * math.pi, 32, endpoint=False)
_AROUND_M = np.outer(_RANGES_M, np.exp(1j * _BEARINGS)).ravel()
_LOG_AREAS = 2 * np.log(np.abs(_AROUND_M))
_Places = NDArray[np.complex128]
"""East, and north as the imaginary part."""


class Reading(NamedTuple):
    """A node had the phone on its access point."""

    east_m: float
    north_m: float
    height_m: float
    """Over the ground, which is taken to be level from there to the phone."""
    signal_dbm: float | None = None


class Circle(NamedTuple):
    east_m: float
    north_m: float
    radius_m: float


class PhoneRadio(NamedTuple):
    frequency_hz: float
    environment: radio.Environment
    budget_db: float = PHONE_BUDGET_DB

    def loss_db(self, height_m: Floats | float, range_m: Floats) -> Floats:
        return radio.ground_losses_db(height_m, range_m, self.frequency_hz, self.environment)

    def circle(self, readings: Sequence[Reading]) -> Circle:
        """It stands under the first reading, unless the others give a clearly smaller one."""
        measured = _one_for_each_place([r for r in readings if r.signal_dbm is not None])
        first = readings[0]
        origin = complex(first.east_m, first.north_m)
        places_m = origin + _AROUND_M
        if len(measured):
            fit = self._fit_of_signals(measured, places_m)
        else:
            loss_db = self.loss_db(max(first.height_m, _LOWEST_M), np.abs(_AROUND_M))
            fit = log_ndtr((self.budget_db - loss_db) / SHARED_ERROR_DB)
        weights = np.exp(fit + _LOG_AREAS - (fit + _LOG_AREAS).max())
        weights /= weights.sum()
        centre, radius_m = origin, _radius_m(places_m - origin, weights)
        mean = complex(weights @ places_m)
        if (around_mean_m := _radius_m(places_m - mean, weights)) < 0.9 * radius_m:
            centre, radius_m = mean, around_mean_m
        return Circle(centre.real, centre.imag, radius_m)

    def _fit_of_signals(self, measured: Floats, places_m: _Places) -> Floats:
        """The log-likelihood of each place, with the shared error integrated out."""
        east_m, north_m, heights_m, signals_dbm = measured.T[:, :, None]
        ranges_m = np.abs(places_m - (east_m + 1j * north_m))
        modelled_db = self.loss_db(np.maximum(heights_m, _LOWEST_M), ranges_m)
        errors_db, count = PHONE_POWER_DBM - signals_dbm - modelled_db, len(measured)
        own = min(_OWN_ERROR_DB[0] ** 2 * count, _OWN_ERROR_DB[1] ** 2)
        apart = count * errors_db.var(axis=0) / own
        together = errors_db.mean(axis=0) ** 2 / (SHARED_ERROR_DB**2 + own / count)
        return np.asarray(-(apart + together) / 2)


def _one_for_each_place(readings: Sequence[Reading]) -> Floats:
    """A hover gives one reading, however long it lasts: their median."""
    places: list[list[Reading]] = []
    for reading in readings:
        same = (p for p in places if math.dist(p[0][:3], reading[:3]) < _SAME_PLACE_M)
        if place := next(same, None):
            place.append(reading)
        elif len(places) < _MOST_READINGS:
            places.append([reading])
    return np.array([np.median(np.array(place, float), axis=0) for place in places])


def _radius_m(offsets_m: _Places, weights: Floats) -> float:
    ranges_m = np.abs(offsets_m)
    order = np.argsort(ranges_m)
    return float(ranges_m[order[np.searchsorted(np.cumsum(weights[order]), _HELD)]])
