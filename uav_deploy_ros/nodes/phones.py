"""The clients node with `clients.source: phones`: joins the base's relay to the flight."""

import math
import time
from pathlib import Path

from uav_deploy_ros.bringup.phone_crowd import PhoneCrowd
from uav_deploy_ros.flight.hearing.phones import BULLETIN_FRESH_S, Moment, PhoneFeed
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.model.arrays import Vector
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.swarm import Check, Duty, Event, Level, Member, Phase, Status, Table
from uav_deploy_ros.model.vehicle import Odometry, Readiness, VehicleState
from uav_deploy_ros.model.words import counted
from uav_deploy_ros.nodes.host import Host
from uav_deploy_ros.nodes.parts.measured import loss_publisher
from uav_deploy_ros.relay.bulletins import Bulletin, saved_bulletins
from uav_deploy_ros.relay.inbox import Inbox
from uav_deploy_ros.relay.store import Store
from uav_deploy_ros.wire import topics

_FEED_EVERY_S = 0.1
_PLACED_FOR_S = 1.0
_UNHEARD = (Duty.AWAITING_BATTERY, Duty.LANDED, Duty.LOST, Duty.FERRY)


class PhonesNode:
    def __init__(self, host: Host, folder: Path) -> None:
        self._host, self._folder, self._scenario = host, folder, host.run.scenario
        node, uavs = host.node(), self._scenario.uavs
        self._report = {uav: node.publisher(topics.CLIENTS, uav) for uav in uavs}
        self._report[0] = node.publisher(topics.BASE_CLIENTS)
        self._announce, self._urge = node.publisher(topics.EVENTS), node.publisher(topics.URGENT)
        self._tell_loss = loss_publisher(host, node)
        simulated = self._scenario.mission.clients.are_simulated
        self._crowd = PhoneCrowd(host.run, host.on_exit) if simulated else None
        self._opened: tuple[Inbox, PhoneFeed] | None = None
        self._positions_m: dict[int, Vector] = {}
        self._doubts_m: dict[int, float] = {}
        self._true_m: dict[int, Vector] = {}
        self._ferries: dict[int, Member] = {}
        """Those that are out of contact."""
        self._status, self._off, self._trouble = Status(0.0), set[int](), ""
        self._bulletins: dict[int, Bulletin] = {}
        node.subscribe_each(topics.STATE, self._on_state, uavs)
        node.subscribe(topics.STATUS, self._on_status)
        node.subscribe(topics.ROSTER, self._on_roster)
        if self._crowd:
            node.subscribe_each(topics.TRUE_ODOM, self._on_truth, uavs)
            node.subscribe(topics.PLACES, lambda told: setattr(self._crowd, "places", told.rows))
        diagnose = node.publisher(topics.DIAGNOSTICS)
        host.every_wall(_FEED_EVERY_S, self._turn)
        host.every_wall(0.5, lambda: diagnose(Table(host.now_s(), (self._check(),))))

    def _on_state(self, uav: int, state: VehicleState) -> None:
        if math.isfinite(sum(state.position_m)):
            self._positions_m[uav] = state.position_m
            adrift_s = state.age_s * (state.in_air and state.age_s > _PLACED_FOR_S)
            self._doubts_m[uav] = adrift_s * self._scenario.performance.speed_mps

    def _on_truth(self, uav: int, odometry: Odometry) -> None:
        self._true_m[uav] = odometry.position_m

    def _on_roster(self, roster: Table[Member]) -> None:
        self._ferries = {row.uav: row for row in roster.rows if math.isfinite(row.expected_m[0])}
        self._off = {member.uav for member in roster.rows if member.duty in _UNHEARD}

    def _on_status(self, status: Status) -> None:
        if status.phase is Phase.DONE is not self._status.phase and self._opened:
            self._sum_up(self._opened[0])
        self._status = status
        self._host.leave_if_done(status)

    def _turn(self) -> None:
        self._bulletins = saved_bulletins(self._folder)
        positions_m = self._positions_m | {n: row.expected_m for n, row in self._ferries.items()}
        doubts_m = self._doubts_m | {uav: row.doubt_m for uav, row in self._ferries.items()}
        moment = Moment(time.monotonic(), self._host.now_s(), positions_m, doubts_m)
        if self._crowd:
            truly = moment._replace(positions_m=positions_m | self._true_m)
            self._crowd.follow(truly, self._status.slot, self._status.phase > Phase.READY)
        try:
            feed = self._feed()
            feed.note(moment)
        except (InputError, RunError) as error:
            self._trouble = str(error)  # The flight goes on, and the page shows why it is deaf.
            return
        self._trouble = ""
        for node, report in feed.reports(self._bulletins).items():
            if node in self._report:
                self._report[node](report)
        self._tell_loss(feed.link_loss.loss_db)
        if self._status.phase is Phase.PREFLIGHT:
            return
        for cell, why in dict.fromkeys(feed.urgent_cells(self._host.run.earlier.finished)):
            where = f"in cell {cell}" if cell >= 0 else "outside the site"
            self._announce(Event(moment.time_s, "message", f"{why} {where}", Level.WARNING))
            if (
                cell not in (-1, self._scenario.site.grid.base)
                and kind_of(self._scenario.mission).on_grid
            ):
                self._urge(cell)

    def _feed(self) -> PhoneFeed:
        if self._opened is None:
            inbox, crowd = Inbox(Store(self._folder)), self._crowd
            # The user's browser is no part of the count by which a simulated flight ends.
            counts = crowd.senders.__contains__ if crowd else lambda _: True
            self._opened = inbox, PhoneFeed(self._scenario, inbox, counts)
        return self._opened[1]

    def _check(self) -> Check:
        oldest_s = time.monotonic() - BULLETIN_FRESH_S
        heard = {node: news for node, news in self._bulletins.items() if news.made_s > oldest_s}
        expected = [uav for uav in self._scenario.uavs if uav not in self._off]
        if 0 not in heard:
            problem = f"the base's relay does not run on {self._folder}"
        elif silent := [str(uav) for uav in expected if uav not in heard]:
            problem = f"the relay on UAV {', '.join(silent)} is not heard"
        elif deaf := [
            str(uav) for uav in expected if None in (heard[uav].phones, heard[uav].signs)
        ]:
            problem = (
                f"the access point on UAV {', '.join(deaf)} does not answer, or tells of no probes"
            )
        else:
            problem = self._trouble
        fine = "real relays, simulated phones" if self._crowd else "every relay is heard"
        return Check("clients", Readiness.WAITING if problem else Readiness.READY, problem or fine)

    def _sum_up(self, inbox: Inbox) -> None:
        arrived, replies = inbox.messages.values(), [r for r in inbox.replies.values() if r.sender]
        text = f"The base has {counted(len(arrived), 'message')}"
        text += f", {sum(message.is_open_sos for message in arrived)} of them an open SOS"
        if self._crowd:
            missing = set(self._crowd.called_held) - {message.id for message in arrived}
            text += f". Of {len(self._crowd.called_held)} that simulated phones saw held, "
            text += f"{len(missing)} did not arrive" if missing else "all arrived"
        if replies:
            text += f". Replies shown: {sum(reply.shown for reply in replies)} of {len(replies)}"
        self._announce(Event(self._host.now_s(), "message", text))
