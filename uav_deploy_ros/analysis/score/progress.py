"""Clients served, slots, and how the mission ended."""

from dataclasses import dataclass

import numpy as np

from uav_deploy_ros.analysis.score.flight import Flight
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.model.arrays import Floats
from uav_deploy_ros.model.swarm import Outcome, Phase


@dataclass(frozen=True)
class SlotEnd:
    slot: int
    time_s: float
    clients_served: int
    """Since the mission began."""


@dataclass(frozen=True, eq=False)
class Delivery:
    """`None` stands for what the bag does not tell."""

    total: int | None
    served: int | None
    curve: Floats
    """Time and clients served, at each change."""
    slots: int | None
    slot_ends: tuple[SlotEnd, ...]

    def _share_reached(self, served: float, share: float) -> bool:
        return bool(self.total) and served >= share * (self.total or 0) - 1e-9

    def slots_to(self, share: float) -> int | None:
        ends = (end for end in self.slot_ends if self._share_reached(end.clients_served, share))
        # Under `tours` the job may be done within a slot, which then has no end.
        last = self.slots if self._share_reached(self.served or 0, share) else None
        return next((end.slot for end in ends), last)

    def time_to_s(self, share: float) -> float | None:
        return next(
            (at_s for at_s, n in self.curve.tolist() if self._share_reached(n, share)), None
        )


def progress_of(flight: Flight) -> Delivery:
    """By the planner's status, or else by the aggregator's cells, which know of no slots."""
    if not len(flight.statuses):
        curve = _changes(flight.cells_served)
        served = int(curve[-1, 1]) if len(curve) else None
        return Delivery(_mission_total(flight), served, curve, None, ())
    times_s, slots = flight.statuses[:, 0], flight.status("slot")
    counts = np.maximum.accumulate(flight.status("clients_served"))
    serving, ends = flight.status("phase") == Phase.SERVING, []
    for slot in np.unique(slots[slots > 0]):
        # A round's count arrives after the round has ended, and stands until the next begins.
        rows = np.flatnonzero(slots == slot)
        settled = rows[max(0, int(np.append(serving[rows], True).argmax()) - 1)]
        ends.append(SlotEnd(int(slot), float(times_s[rows[0]]), int(counts[settled])))
    told = int(flight.status("clients_total")[-1])
    total = told if told >= 0 else _mission_total(flight)
    curve = _changes(np.column_stack([times_s, counts]))
    return Delivery(total, int(counts[-1]), curve, int(slots.max()), tuple(ends))


def outcome_of(flight: Flight, progress: Delivery, all_landed: bool) -> str:
    """The planner's last word. A bag without its status can still show a complete mission."""
    said = flight.status("outcome")[flight.status("phase") == Phase.DONE]
    if len(said):
        return Outcome(int(said[-1])).name.lower() if said[-1] in tuple(Outcome) else "unknown"
    all_served = progress.total is not None and (progress.served or 0) >= progress.total
    return "complete" if not len(flight.statuses) and all_served and all_landed else "unfinished"


def _changes(rows: Floats) -> Floats:
    rows = rows[np.isfinite(rows[:, 1])]
    return np.asarray(rows[np.diff(rows[:, 1], prepend=-1) != 0])


def _mission_total(flight: Flight) -> int | None:
    if flight.scenario is None or not kind_of(flight.scenario.mission).on_grid:
        return None
    clients = flight.scenario.mission.clients
    if clients.source != "simulated" or clients.arrivals_per_slot:
        return None
    if isinstance(clients.tracks, list):
        return len(clients.tracks)
    return clients.count if clients.cells is None else sum(clients.cells.values())
