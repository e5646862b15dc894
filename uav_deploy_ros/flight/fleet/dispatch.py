"""Commands to the bridges: stamped in order, and repeated until each bridge has its own."""

from dataclasses import dataclass

from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.uav import COMMANDED, Uav
from uav_deploy_ros.model.swarm import Event
from uav_deploy_ros.model.vehicle import Action, Order, Progress, Target, Waypoint

_RESEND_S = 1.5
_STAMP_STEP_S = 1e-3
_OWN_STOP_KIND = "planner"


@dataclass
class _Sent:
    command: Order | Target
    at_s: float


class Dispatcher:
    def __init__(self, roster: Roster, outputs: Outputs) -> None:
        self._roster, self._out = roster, outputs
        self._sent: dict[Uav, _Sent] = {}
        self._stamp_s = 0.0

    def resend(self) -> None:
        now_s = self._roster.now_s
        for uav, sent in list(self._sent.items()):
            descending = self.action(uav) in (Action.LAND, Action.RETURN)
            if uav.duty not in COMMANDED:
                del self._sent[uav]
            elif not self.received(uav) and now_s - sent.at_s >= _RESEND_S:
                self._send(uav, sent.command)
            elif descending and uav.state.action is Action.STOP and self.received(uav):
                # A stop of the monitor's has crossed the order, and outranked it.
                self.order(uav, self.action(uav))

    def order(self, uav: Uav, action: Action) -> None:
        self._send(uav, Order(self._stamp(), action))

    def goto(self, uav: Uav, waypoint: Waypoint) -> None:
        self._send(uav, Target(self._stamp(), (waypoint,)))

    def stop(self, uavs: list[Uav], why: str) -> None:
        """One message stops every bridge. Those of `uavs` that miss it are told again."""
        stamp_s = self._stamp()
        self._out.stop(Event(stamp_s, _OWN_STOP_KIND, why))
        self._sent |= {uav: _Sent(Order(stamp_s, Action.STOP), self._roster.now_s) for uav in uavs}

    def sent_stop(self, stop: Event) -> bool:
        return stop.kind == _OWN_STOP_KIND

    def outrank(self, stamp_s: float) -> None:
        """Stamp later commands after this one, which came from someone else."""
        self._stamp_s = max(self._stamp_s, stamp_s)

    def action(self, uav: Uav) -> Action:
        """What the UAV was last told."""
        if uav not in self._sent:
            return Action.NONE
        command = self._sent[uav].command
        return command.action if isinstance(command, Order) else Action.GOTO

    def received(self, uav: Uav) -> bool:
        sent = self._sent.get(uav)
        return sent is None or uav.state.action_stamp_s >= sent.command.stamp_s - _STAMP_STEP_S / 4

    def taken(self, uav: Uav) -> bool:
        """Whether it is seen to carry out the last command."""
        return self.received(uav) and uav.state.progress in (Progress.UNDER_WAY, Progress.DONE)

    def brakes(self, uav: Uav) -> bool:
        return self.action(uav) is Action.STOP and not self.done(uav)

    def done(self, uav: Uav) -> bool:
        return uav not in self._sent or (self.received(uav) and uav.state.progress is Progress.DONE)

    def failed(self, uav: Uav) -> bool:
        """Whether the bridge has given up on, or refused, the last command."""
        given_up = uav.state.progress in (Progress.FAILED, Progress.REFUSED)
        return uav in self._sent and self.received(uav) and given_up

    def _stamp(self) -> float:
        self._stamp_s = max(self._roster.now_s, self._stamp_s + _STAMP_STEP_S)
        return self._stamp_s

    def _send(self, uav: Uav, command: Order | Target) -> None:
        self._sent[uav] = _Sent(command, self._roster.now_s)
        self._out.command(uav.number, command)
