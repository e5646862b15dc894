"""The operator's commands: which there are, when they make sense, and how they were recorded."""

import math
from dataclasses import dataclass
from typing import Protocol

from uav_deploy_ros.ground.activity import is_afield, is_left_hovering
from uav_deploy_ros.ground.changes import Change
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.mission.incident import Ruling
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import Duty, Event, Level, Outcome, Phase, Reason
from uav_deploy_ros.wire.topics import SWARM_COMMANDS, UAV_COMMANDS

URGENT = "urgent"
NAMES = tuple(dict.fromkeys((*SWARM_COMMANDS, *UAV_COMMANDS, URGENT)))


@dataclass(frozen=True)
class OperatorCommand:
    """One command. UAV 0 is the swarm, and only `urgent` has a cell."""

    name: str
    uav: int = 0
    cell: int | None = None

    @property
    def title(self) -> str:
        if self.name == URGENT:
            return f"Urgent cell {self.cell}"
        words = self.name.replace("_", " ").capitalize()
        return f"{words}, UAV {self.uav}" if self.uav else words


@dataclass(frozen=True)
class Answer:
    """What the planner said to a command."""

    accepted: bool
    message: str
    answered: bool = True
    """False when the planner said nothing, so that nobody knows whether it will act."""


class Swarm(Protocol):
    """The way to a flying swarm."""

    view: SwarmView

    def poll(self) -> None:
        """Feed the view with what has arrived."""

    async def send(self, command: OperatorCommand) -> Answer: ...

    async def change(self, change: Change) -> Ruling | None:
        """`None` if the planner has not answered."""


def check_command(command: OperatorCommand, view: SwarmView) -> None:
    """Raise `InputError` for a command that this mission could never take."""
    if command.name not in NAMES:
        raise InputError(f"there is no command {command.name!r}: use one of {', '.join(NAMES)}")
    if command.name == URGENT:
        _check_cell(command, view)
    elif command.cell is not None:
        raise InputError(f"{command.name} takes no cell")
    elif not command.uav:
        if command.name not in SWARM_COMMANDS:
            raise InputError(f"{command.name} is for one UAV: say which")
    elif command.name not in UAV_COMMANDS:
        raise InputError(
            f"{command.name} is for the whole swarm; one UAV takes {', '.join(UAV_COMMANDS)}"
        )
    elif command.uav not in view.uavs:
        raise InputError(f"there is no UAV {command.uav}: this mission has 1 to {len(view.uavs)}")


def _check_cell(command: OperatorCommand, view: SwarmView) -> None:
    if view.scenario is None or not view.on_grid:
        raise InputError("this mission flies a plan, so it has no cells to mark as urgent")
    last = len(view.scenario.site.grid) - 1
    if command.uav or command.cell is None or not 0 <= command.cell <= last:
        raise InputError(f"urgent needs a cell from 0 to {last}, and no UAV")


def recorded(event: Event) -> tuple[OperatorCommand, bool] | None:
    """The command in one of the planner's events, and whether it was accepted."""
    if event.subject not in NAMES:
        return None
    cell = event.cells[0] if event.cells else None
    return OperatorCommand(event.subject, event.uav, cell), event.level is Level.INFO


def swarm_offers(view: SwarmView) -> list[str]:
    """The swarm commands worth offering now. The planner has the last word on each."""
    phase = view.status.phase if view.status else None
    if phase is Phase.READY:
        return ["start"]
    if phase in (Phase.PREFLIGHT, Phase.DONE):
        return []
    # With no status at all the swarm may well be flying, so it can still be stopped.
    again = ["rejoin"] * any(_awaits_word(view, uav) for uav in view.uavs)
    return ["hold", *["resume"] * (phase is Phase.HOLDING), *again, "return", "land"]


def _awaits_word(view: SwarmView, uav: int) -> bool:
    member, held = view.member(uav), view.status and view.status.phase is Phase.HOLDING
    waits = member.duty is Duty.GROUNDED and member.reason is Reason.SHELTER
    return waits and member.due_s == math.inf and not held


def uav_offers(view: SwarmView, uav: int) -> list[str]:
    """The same for one UAV. To one that has yet to take off, `return` means to stay down."""
    status, state = view.status, view.state(uav)
    if status and status.phase is Phase.DONE:
        return []
    if state.in_air:
        return ["return", "land", *["rejoin"] * is_left_hovering(view, uav)]
    if is_afield(view, uav):
        return [*["rejoin"] * _awaits_word(view, uav), "land"]
    if status is None or status.outcome is not Outcome.UNFINISHED or state.armed:
        return []
    duty = view.member(uav).duty
    if duty is Duty.LANDED and view.member(uav).reason is Reason.LEFT_OUT:
        return ["rejoin"]
    if duty in (Duty.AWAITING_BATTERY, Duty.LANDED):
        return ["battery_swapped"]
    return ["return"] if duty is Duty.GROUNDED else []


def urgent_cells(view: SwarmView) -> list[int]:
    """The cells that were marked as urgent, and have not been served since."""
    marked_s = {}
    for event in view.commands:
        if (entry := recorded(event)) and entry[1] and entry[0].cell is not None:
            marked_s[entry[0].cell] = event.stamp_s
    return sorted(c for c, time_s in marked_s.items() if time_s >= view.relieved_s.get(c, -1.0))
