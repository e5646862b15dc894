"""The planner node: runs the mission, and offers the operator's services."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from uav_deploy_ros.bringup.processes import openness
from uav_deploy_ros.bringup.state_file import StateFile
from uav_deploy_ros.flight.executive.coordinator import Coordinator
from uav_deploy_ros.flight.fleet.outputs import Outputs
from uav_deploy_ros.kinds.registry import kind_of
from uav_deploy_ros.mission.incident import Ruling
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import CellCount, Event, HeardClient, Level, Phase, Status, Table
from uav_deploy_ros.model.vehicle import STATE_PERIOD_S, Order, Target, VehicleState, WayHome
from uav_deploy_ros.model.words import clock
from uav_deploy_ros.nodes.host import WALL_TICK_S, Host, Node
from uav_deploy_ros.nodes.parts.measured import measured_scenario
from uav_deploy_ros.nodes.parts.rounds import Rounds
from uav_deploy_ros.nodes.parts.worker import Worker
from uav_deploy_ros.responders.aircraft.lookout import Lookout
from uav_deploy_ros.wire import topics

_LAST_WORD_S = 1.0
_ROUND_WALL_S = 0.15


def start(host: Host) -> None:
    run, node = host.run, host.node()
    scenario = measured_scenario(host, node)
    node.publisher(topics.MISSION)(run.mission_text)
    ticked_wall_s = -math.inf

    def tick() -> None:
        nonlocal ticked_wall_s
        if host.now_s() > 0:
            coordinator.tick(host.now_s())
            ticked_wall_s = time.monotonic()

    def then_tick(handle: Callable[..., Any]) -> Callable[..., Any]:
        def handler(*values: Any) -> Any:
            result = handle(*values)
            tick()
            return result

        return handler

    def hear_state(uav: int, state: VehicleState) -> None:
        coordinator.roster.hear(uav, state)
        if rounds.completes(uav, state.stamp_s):
            host.soon(tick)

    def tick_if_late() -> None:
        # A fast simulation's clock is often ahead of a round that is only moments away.
        late = host.now_s() - coordinator.roster.now_s > 1.4 * STATE_PERIOD_S
        if late and time.monotonic() - ticked_wall_s > _ROUND_WALL_S:
            tick()

    def hear_cells(cells: Table[CellCount]) -> None:
        coordinator.hear_cells(cells)
        if coordinator.phase is Phase.LISTENING:
            tick()

    def hear_checks(_uav: int, data: bytes) -> None:
        if coordinator.roster.state.started_s is None:  # In flight they are for people alone.
            with contextlib.suppress(InputError):
                coordinator.preflight.hear(topics.DIAGNOSTICS.decode(data))

    kept, rounds = StateFile(run.checkpoint), Rounds()
    outputs, in_doubt = _outputs(host, node, tick, kept), kept.is_stale
    users: deque[Table[HeardClient]] = deque([Table(0.0, ())], maxlen=1)
    coordinator = Coordinator(
        scenario,
        kind_of(scenario.mission).task(scenario, outputs, lambda: users[0]),
        outputs,
        simulated=run.options.simulated,
        wait_for_start=run.options.wait_for_start,
        checkpoint=kept.state,
        earlier=run.earlier,
        has_receiver=bool(run.options.adsb),
    )
    if in_doubt:  # The operator may have held it since the last state that was written.
        coordinator.command("hold")
    _add_sky(host, node, coordinator.lookout)
    _add_changes(host, node, coordinator, tick)
    if warning := openness(run):
        outputs.event(Event(host.now_s(), "network", warning, Level.WARNING))
    node.subscribe_each(topics.STATE, hear_state, scenario.uavs)
    node.subscribe_each(topics.WAY_HOME, coordinator.returns.hear, scenario.uavs)
    node.subscribe(topics.CELLS, hear_cells)
    node.subscribe(topics.USERS, users.append)
    node.subscribe(topics.STOP, then_tick(coordinator.hear_stop))
    node.subscribe(topics.URGENT, coordinator.mark_urgent)
    node.subscribe_raw(topics.DIAGNOSTICS, hear_checks)
    node.subscribe_raw(topics.LINKS, lambda *_: coordinator.hear_monitor(host.now_s()))
    node.subscribe(
        topics.EVENTS,
        lambda event: _show(event, coordinator.status.origin_s, run.options.simulated),
    )
    services = [(name, 0) for name in topics.SWARM_COMMANDS]
    services += [(name, uav) for name in topics.UAV_COMMANDS for uav in scenario.uavs]
    for name, uav in services:
        node.serve(
            topics.service_name(name, uav), then_tick(partial(coordinator.command, name, uav))
        )
    host.every_wall(WALL_TICK_S, tick_if_late)
    host.on_interrupt = partial(coordinator.command, "return")
    host.every_wall(0.2, lambda: _take_recall(host, coordinator))


def _outputs(host: Host, node: Node, tick: Callable[[], None], kept: StateFile) -> Outputs:
    uavs = host.run.scenario.uavs
    kinds: dict[type, topics.Topic[Any]] = {
        Order: topics.ORDER,
        Target: topics.TARGET,
        WayHome: topics.NEW_WAY_HOME,
    }
    publishers: dict[tuple[type, int], Callable[[Any], None]] = {
        (kind, uav): node.publisher(topic, uav) for kind, topic in kinds.items() for uav in uavs
    }
    publish_status, announce = node.publisher(topics.STATUS), node.publisher(topics.EVENTS)

    def status(value: Status) -> None:
        publish_status(value)
        host.leave_if_done(value, _LAST_WORD_S)

    def checkpoint(value: dict[str, Any]) -> None:
        was_stale, kept.is_stale = kept.is_stale, not kept.write(value)
        if kept.is_stale and not was_stale:
            text = "The mission's state cannot be written. A restart would hold the swarm"
            announce(Event(host.now_s(), "failure", text, Level.ERROR))

    return Outputs(
        command=lambda uav, value: publishers[type(value), uav](value),
        stop=node.publisher(topics.STOP),
        event=announce,
        status=status,
        roster=node.publisher(topics.ROSTER),
        preflight=node.publisher(topics.PREFLIGHT),
        decision=node.publisher(topics.DECISIONS),
        belief=node.publisher(topics.BELIEF),
        checkpoint=checkpoint,
        compute=Worker(partial(host.soon, tick)).submit,
        plan=Worker(partial(host.soon, tick)).submit,
    )


def _add_sky(host: Host, node: Node, lookout: Lookout) -> None:
    publish_aircraft, publish_sky = node.publisher(topics.AIRCRAFT), node.publisher(topics.SKY)
    had_news = False

    def tell(_now_s: float) -> None:
        nonlocal had_news
        sky = lookout.sky
        news = bool(lookout.aircraft or sky.receiver_silent_s or sky.until_s > 0)
        if news or had_news:
            publish_aircraft(Table(sky.stamp_s, lookout.aircraft))
            publish_sky(sky)
        had_news = news

    node.subscribe(topics.BASE_AIRCRAFT, lookout.hear_receiver)
    node.subscribe(topics.ONBOARD_AIRCRAFT, lookout.hear)
    host.every(1.0, tell)


def _add_changes(
    host: Host, node: Node, coordinator: Coordinator, tick: Callable[[], None]
) -> None:
    changes, publish_ruling = coordinator.changes, node.publisher(topics.RULINGS)
    publish_zones, publish_places = node.publisher(topics.ZONES), node.publisher(topics.PLACES)

    def publish() -> None:
        publish_zones(Table(host.now_s(), changes.corners))
        publish_places(Table(host.now_s(), tuple(coordinator.roster.state.places)))

    def answer(ruling: Ruling) -> None:
        tick()  # The state is written before the operator is told.
        publish()
        publish_ruling(Table(host.now_s(), (ruling,)))

    node.subscribe(topics.AVOID, lambda zone: answer(changes.avoid(zone.rows)))
    node.subscribe(topics.LIFT, lambda zone: answer(changes.lift(zone.rows[0])))
    node.subscribe(topics.ADD_PLACE, lambda place: answer(changes.add_place(place.rows[0])))
    publish()


def _take_recall(host: Host, coordinator: Coordinator) -> None:
    if host.now_s() > 0 and host.run.recall.exists():
        fault = host.run.recall.read_text()
        host.run.recall.unlink()
        if fault:
            coordinator.abort(fault)
        else:
            coordinator.command("return")


def _show(event: Event, origin_s: float, simulated: bool) -> None:
    """Print the flight's log, which `fly` and `ros2 launch` pass on to the terminal."""
    label = "" if event.level is Level.INFO else f"{event.level.name.lower()}: "
    text = "".join(letter if letter.isprintable() else " " for letter in event.text)
    if event.uav and "UAV" not in text:
        text = f"UAV {event.uav}: {text}"
    when = clock(event.stamp_s - (0.0 if math.isnan(origin_s) else origin_s))
    if not simulated and math.isnan(origin_s):
        when = time.strftime("%X", time.localtime(event.stamp_s))
    with contextlib.suppress(OSError):
        print(f"{when:>8}  {label}{text}", flush=True)
