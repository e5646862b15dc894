"""Where and when a vehicle would be on its way home, and which waits keep it from the others.

There are too few heights under a ceiling for each vehicle to have its own. But vehicles that lose
their link together count from one instant, so their ways may cross at different times.
"""

import math

import numpy as np

from uav_deploy_ros.model.arrays import Bools, Floats, Vector
from uav_deploy_ros.model.compiled import compiled, inlined
from uav_deploy_ros.model.performance import Performance
from uav_deploy_ros.model.vehicle import WayHome

_PIECE_M = 6.0
_BOXED = 4
_SLIP_S, _SLIP_SHARE = 3.0, 0.05
"""A vehicle may be this much early or late, and this share of its flight so far."""
_SLOW_BELOW_M, _SLOW_S = 10.0, 12.0
_ACROSS_M, _UPRIGHT_M = 2.5, 0.5
"""Kept on top of the separation."""


def timetable(flying: Performance, way: WayHome, ends_m: tuple[Vector, Vector]) -> Floats:
    """For a return that begins somewhere between two points, at time 0.

    Each row is a level line, its bottom and top, and the first and last time at which the vehicle
    may be there. The first row is where it waits.
    """
    paths_m = np.array([way.path_m(end_m) for end_m in ends_m])
    paths_m = np.insert(paths_m, -1, np.add(way.pad_m, (0, 0, _SLOW_BELOW_M)), axis=1)
    legs_m = paths_m[:, :-1], paths_m[:, 1:]
    # Up to v1.15 it stops at each waypoint on a slope, and later releases fly through.
    times_s = np.array([flying.cruise_s(*legs_m).min(axis=0), flying.leg_s(*legs_m).max(axis=0)])
    times_s[1, -1] += _SLOW_S
    return _rows(paths_m, times_s)


def duration_s(rows: Floats) -> float:
    """From the start of the return to touchdown, at the slower of its two paces."""
    return float((rows[-1, 7] - _SLIP_S) / (1 + _SLIP_SHARE))


def meetings(
    ours: Floats, theirs: Floats, ahead_s: float, separation_m: float, waits: int
) -> Bools:
    """Whether the two come too near, for each whole second that ours may wait from now.

    Theirs begins in `ahead_s`.
    """
    met = np.zeros(waits, np.bool_)
    needed_m = separation_m + _ACROSS_M
    _mark(ours, theirs, ahead_s, needed_m, needed_m / (separation_m + _UPRIGHT_M), met)
    return met


@compiled
def _rows(paths_m: Floats, times_s: Floats) -> Floats:
    legs = paths_m.shape[1] - 1
    pieces = np.empty(legs, np.int64)
    for leg in range(legs):
        squares = ((paths_m[:, leg + 1] - paths_m[:, leg]) ** 2).sum(axis=1)
        pieces[leg] = 1 + int(math.sqrt(squares.max()) / _PIECE_M)
    rows = np.empty((1 + pieces.sum(), 8))
    rows[0, :2], rows[0, 2:4] = paths_m[0, 0, :2], paths_m[1, 0, :2]
    rows[0, 4], rows[0, 5] = paths_m[:, 0, 2].min(), paths_m[:, 0, 2].max()
    rows[0, 6], rows[0, 7] = -1e9, _SLIP_S
    row, early_s, late_s = 1, 0.0, 0.0
    for leg in range(legs):
        for piece in range(pieces[leg]):
            begun, done = piece / pieces[leg], (piece + 1) / pieces[leg]
            rows[row, 4], rows[row, 5] = np.inf, -np.inf
            for side in range(2):
                start_m, end_m = paths_m[side, leg], paths_m[side, leg + 1]
                for axis in range(2):
                    span_m = end_m[axis] - start_m[axis]
                    rows[row, 2 * side + axis] = start_m[axis] + (begun + done) / 2 * span_m
                for share in (begun, done):
                    up_m = start_m[2] + share * (end_m[2] - start_m[2])
                    rows[row, 4], rows[row, 5] = min(rows[row, 4], up_m), max(rows[row, 5], up_m)
            rows[row, 6] = (early_s + begun * times_s[0, leg]) * (1 - _SLIP_SHARE) - _SLIP_S
            rows[row, 7] = (late_s + done * times_s[1, leg]) * (1 + _SLIP_SHARE) + _SLIP_S
            row += 1
        early_s, late_s = early_s + times_s[0, leg], late_s + times_s[1, leg]
    return rows


@compiled
def _mark(
    ours: Floats, theirs: Floats, ahead_s: float, needed_m: float, steepness: float, met: Bools
) -> None:
    our_boxes, their_boxes = _boxes(ours), _boxes(theirs)
    our_groups, their_groups = _boxes(our_boxes), _boxes(their_boxes)
    for group in range(len(our_groups) * len(their_groups)):
        g, h = divmod(group, len(their_groups))
        if _are_apart(our_groups[g], their_groups[h], needed_m, steepness):
            continue
        for pair in range(_BOXED**2):
            a, b = g * _BOXED + pair // _BOXED, h * _BOXED + pair % _BOXED
            if a >= len(our_boxes) or b >= len(their_boxes):
                continue
            one, other = our_boxes[a], their_boxes[b]
            if _are_apart(one, other, needed_m, steepness):
                continue
            first, last = _waits(one, other, ahead_s, len(met))
            while first < last and met[first]:
                first += 1
            if first == last:
                continue
            for i in range(a * _BOXED, min(len(ours), (a + 1) * _BOXED)):
                # While both wait, their claims keep them apart.
                for j in range(max(b * _BOXED, int(i == 0)), min(len(theirs), (b + 1) * _BOXED)):
                    one, other = ours[i], theirs[j]
                    upright_m = steepness * _upright_m(one, other)
                    if upright_m**2 + _between_lines_m(one, other) ** 2 < needed_m**2:
                        first, last = _waits(one, other, ahead_s, len(met))
                        met[first:last] = True


@compiled
def _boxes(rows: Floats) -> Floats:
    """Around each few rows, as a row whose line is the diagonal from south-west to north-east."""
    boxes = np.empty(((len(rows) + _BOXED - 1) // _BOXED, 8))
    for index in range(len(rows)):
        row, box, fresh = rows[index], boxes[index // _BOXED], index % _BOXED == 0
        for low, high in ((0, 2), (1, 3), (4, 5), (6, 7)):
            least, most = min(row[low], row[high]), max(row[low], row[high])
            box[low] = least if fresh else min(box[low], least)
            box[high] = most if fresh else max(box[high], most)
    return boxes


@inlined
def _are_apart(one: Floats, other: Floats, needed_m: float, steepness: float) -> bool:
    """Of two boxes."""
    east_m = max(one[0] - other[2], other[0] - one[2], 0.0)
    north_m = max(one[1] - other[3], other[1] - one[3], 0.0)
    return bool(east_m**2 + north_m**2 + (steepness * _upright_m(one, other)) ** 2 >= needed_m**2)


@inlined
def _upright_m(one: Floats, other: Floats) -> float:
    return float(max(one[4] - other[5], other[4] - one[5], 0.0))


@inlined
def _waits(one: Floats, other: Floats, ahead_s: float, waits: int) -> tuple[int, int]:
    """The range of our waits with which both may be at these rows at one time."""
    first = max(0.0, other[6] + ahead_s - one[7])
    last = min(waits - 1.0, other[7] + ahead_s - one[6])
    return (int(first), math.ceil(last) + 1) if first <= last else (0, 0)


@inlined
def _between_lines_m(one: Floats, other: Floats) -> float:
    a, b = complex(one[0], one[1]), complex(one[2], one[3])
    c, d = complex(other[0], other[1]), complex(other[2], other[3])
    if _side(a, b, c) * _side(a, b, d) < 0 and _side(c, d, a) * _side(c, d, b) < 0:
        return 0.0
    return math.sqrt(min(_square(a, c, d), _square(b, c, d), _square(c, a, b), _square(d, a, b)))


@inlined
def _side(start: complex, end: complex, point: complex) -> float:
    return ((point - start) * (end - start).conjugate()).imag


@inlined
def _square(point: complex, start: complex, end: complex) -> float:
    """Of the distance from a point to a line."""
    span, offset = end - start, point - start
    share = (offset * span.conjugate()).real / (span.real**2 + span.imag**2 + 1e-9)
    gap = offset - min(1.0, max(0.0, share)) * span
    return gap.real**2 + gap.imag**2
