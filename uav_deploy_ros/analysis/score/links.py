"""When every airborne UAV had a route to the base, by the mission's `World`."""

import math
from dataclasses import dataclass

import numpy as np

from uav_deploy_ros.analysis.score.flight import Flight
from uav_deploy_ros.analysis.score.tracks import runs
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.arrays import Bools, Floats
from uav_deploy_ros.model.links.network import between_nodes, spanning_tree
from uav_deploy_ros.model.vehicle import STALE_AFTER_S
from uav_deploy_ros.simulation.people.air import drill_loss_db

JUDGED_EVERY_S = 0.1
_BLOCK_NUMBERS = 500_000
_MOST_STEPS = 500_000


@dataclass(frozen=True)
class Outage:
    start_s: float
    end_s: float
    out_of_range: tuple[int, ...]
    silent: tuple[int, ...]


@dataclass(frozen=True)
class Links:
    airborne_s: float
    """Scored time with at least one UAV in the air."""
    uptime: float | None
    """`None` if nothing flew, or if the link range is not known."""
    outages: tuple[Outage, ...]
    unlinked_spans_s: dict[int, list[tuple[float, float]]]
    unlinked_s: dict[int, float]
    silent_s: dict[int, float]
    holes_s: tuple[tuple[float, float], ...]
    """When the bag has no telemetry at all. Such time is not scored."""


def score_links(flight: Flight) -> Links:
    uavs = sorted(flight.tracks)
    gap_s = max((track.gap_s for track in flight.tracks.values()), default=STALE_AFTER_S)
    heard_s = flight.heard_s
    recorded_s = heard_s[runs(np.diff(heard_s) <= gap_s)]
    holes_s = tuple(zip(recorded_s[:-1, 1].tolist(), recorded_s[1:, 0].tolist(), strict=True))
    times_s, widths_s = _steps(recorded_s)
    flying = np.zeros((len(times_s), len(uavs)), bool)
    silent, blind = flying.copy(), np.zeros(len(times_s), bool)
    for column, uav in enumerate(uavs):
        flying[:, column] = flight.tracks[uav].flying_at(times_s)
        silent[:, column], unknown = _silences(flight, uav, times_s, widths_s)
        blind |= unknown
    # A ferry is meant to be out of contact, so its link is not scored.
    ferries = np.array([flight.is_ferry_at(uav, times_s) for uav in uavs], bool).T
    ferries = ferries.reshape(flying.shape)
    scored = ((flying | silent) & ~ferries).any(axis=1) & ~blind
    silent &= scored[:, None] & ~ferries
    cut = np.zeros_like(flying)
    if flight.scenario and scored.any():
        cut[scored] = _cut_off(flight, times_s[scored], flying[scored], flight.scenario)
    cut &= ~ferries
    down = np.asarray((cut | silent).any(axis=1))
    airborne_s, numbers = float(widths_s[scored].sum()), np.array(uavs)
    starts_s, ends_s = (times_s - widths_s / 2).tolist(), (times_s + widths_s / 2).tolist()
    outages = tuple(
        Outage(
            starts_s[start],
            ends_s[end - 1],
            tuple(numbers[cut[start:end].any(axis=0)].tolist()),
            tuple(numbers[silent[start:end].any(axis=0)].tolist()),
        )
        for start, end in runs(down)
    )
    spans_s = {
        uav: [(starts_s[start], ends_s[end - 1]) for start, end in runs(unlinked)]
        for uav, unlinked in zip(uavs, (cut | silent).T, strict=True)
    }
    known = flight.scenario is not None and airborne_s > 0
    return Links(
        airborne_s,
        1 - float(widths_s[down].sum()) / airborne_s if known else None,
        outages,
        spans_s,
        dict(zip(uavs, (widths_s @ (cut | silent)).tolist(), strict=True)),
        dict(zip(uavs, (widths_s @ silent).tolist(), strict=True)),
        holes_s,
    )


def _steps(spans_s: Floats) -> tuple[Floats, Floats]:
    """The middle and the width of each of the short steps that the spans are cut into."""
    step_s = max(JUDGED_EVERY_S, float(np.diff(spans_s).sum()) / _MOST_STEPS)
    edges_s = [np.append(np.arange(start, end - 1e-6, step_s), end) for start, end in spans_s]
    middles_s = np.concatenate([[], *((e[:-1] + e[1:]) / 2 for e in edges_s)])
    return middles_s, np.concatenate([[], *map(np.diff, edges_s)])


def _silences(flight: Flight, uav: int, times_s: Floats, widths_s: Floats) -> tuple[Bools, Bools]:
    """When a UAV in the air was not heard, and when only the recording's edge hides it."""
    track = flight.tracks[uav]
    silent, unknown = np.zeros((2, len(times_s)), bool)
    edges_s = np.concatenate([[-np.inf], track.times_s, [np.inf]])
    aloft = np.concatenate([track.airborne[:1], track.airborne])
    for step in np.flatnonzero((np.diff(edges_s) > track.gap_s) & aloft):
        start_s, end_s = edges_s[step : step + 2]
        start, end = np.searchsorted(times_s, [start_s, end_s])
        seen_s = widths_s[start:end].sum()
        if seen_s <= track.gap_s and seen_s < end_s - start_s - 2 * JUDGED_EVERY_S:
            unknown[start:end] = True
        elif math.isfinite(start_s):
            if math.isinf(end_s):
                # By then it has crashed, or its failsafe has taken it out of the swarm.
                end_s = start_s + flight.fleet.link_loss_s
            silent[start : np.searchsorted(times_s, end_s)] = True
    return silent, unknown


def _cut_off(flight: Flight, times_s: Floats, flying: Bools, scenario: Scenario) -> Bools:
    world, uavs = scenario.world, sorted(flight.tracks)
    tracks = [flight.tracks[uav] for uav in uavs]
    cut = np.zeros_like(flying)
    size = max(1, _BLOCK_NUMBERS // (len(tracks) + 1) ** 2)
    places_m = np.stack([track.positions_at(times_s) for track in tracks], axis=1)
    for at in range(0, len(times_s), size):
        block = slice(at, at + size)
        # A UAV that is not flying stands in at the base, where it adds no route.
        nodes_m = np.where(flying[block, :, None], places_m[block], world.antenna_m)
        margins_db = between_nodes(world, world.link_margin_db, nodes_m)
        _, worst_db = spanning_tree(
            drill_loss_db(scenario, times_s[block] - flight.started_s, uavs) - margins_db
        )
        cut[block] = (worst_db[:, 1:] > 1e-7) & flying[block]
    return cut
