"""The rules of a flight, in one table: whom each touches, what they do, and when that ends.

Of the rules that touch a UAV, the one with the gravest response wins. All other UAVs fly on.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from uav_deploy_ros.flight.executive.batteries import Reserves
from uav_deploy_ros.flight.executive.give_way import GiveWay
from uav_deploy_ros.flight.executive.ways import Ways
from uav_deploy_ros.flight.executive.weather import Weather
from uav_deploy_ros.flight.fleet import limits
from uav_deploy_ros.flight.fleet.roster import Roster
from uav_deploy_ros.flight.fleet.state import MissionState
from uav_deploy_ros.flight.fleet.uav import STEERED, Response, Uav
from uav_deploy_ros.flight.traffic.follower import ASIDE, Follower
from uav_deploy_ros.flight.traffic.returns import Returns
from uav_deploy_ros.model.swarm import Duty, Level, Outcome, Reason


@dataclass
class Facts:
    """All that a rule may ask."""

    roster: Roster
    batteries: Reserves
    ways: Ways
    returns: Returns
    give_way: GiveWay
    weather: Weather
    time_limit_s: float
    heard_s: dict[str, float] = field(default_factory=dict)
    """When each node that the mission needs was last heard."""
    planning_s: float = 0.0
    """For how long the planner has been at its present plan."""

    @property
    def state(self) -> MissionState:
        return self.roster.state

    def silent_s(self, node: str) -> float:
        return self.roster.now_s - self.heard_s.setdefault(node, self.roster.now_s)

    def lacks_way(self, uav: Uav) -> bool:
        return self.roster.now_s - uav.way_awaited_s > limits.STORE_WAY_S

    @property
    def is_blind(self) -> bool:
        return limits.MONITOR_SILENT_S < self.silent_s("monitor") <= limits.NODE_DEAD_S


@dataclass(frozen=True)
class Rule:
    reason: Reason
    response: Response
    touches: Callable[[Facts, Uav], object] | None = None
    """`None` for one that the operator or the planner invokes."""
    then: Duty | None = None
    """If given, it clears only once the UAV is down, and this is its duty then. Else it clears
    with its condition."""
    says: str = ""
    """Of the UAV, with `{charge}` for what is left of its battery."""
    waits_for: str = ""


_BATTERY, _STAYS_DOWN, _FLIES_AGAIN = Duty.AWAITING_BATTERY, Duty.LANDED, Duty.GROUNDED
_BEFORE_LAND = (Response.WORK, Response.PAUSE, Response.HOME)
_PASSING = "an aircraft to pass"
RULES = (
    Rule(Reason.HOLD, Response.PAUSE, lambda f, _: f.state.holding),
    Rule(Reason.AIRCRAFT, Response.PAUSE, lambda _, u: u.ceiling_m < math.inf, waits_for=_PASSING),
    Rule(Reason.AIRCRAFT, Response.PAUSE, lambda _, uav: uav.gives_way),
    Rule(
        Reason.RELAY_GIVES_WAY,
        Response.PAUSE,
        lambda f, uav: uav in f.give_way.dependants,
        waits_for="its relay",
    ),
    Rule(Reason.END, Response.LEAVE, lambda f, _: f.state.ending and not f.state.holding),
    Rule(
        Reason.NOT_NEEDED, Response.LEAVE, None, _FLIES_AGAIN, "is not needed for now, and returns"
    ),
    Rule(
        Reason.RETURN, Response.LEAVE, lambda _, uav: uav.after_landing is _STAYS_DOWN, _STAYS_DOWN
    ),
    Rule(
        Reason.BATTERY,
        Response.LEAVE,
        lambda f, uav: uav.response < Response.LEAVE and f.batteries.must_leave(uav),
        _BATTERY,
        "leaves for home with {charge} of its battery",
    ),
    Rule(
        Reason.DEAF,
        Response.LEAVE,
        None,
        _STAYS_DOWN,
        "gets no report from its payload, and returns",
    ),
    Rule(Reason.FIRM_HOLD, Response.HOLD, lambda f, _: f.roster.now_s < f.state.firm_until_s),
    Rule(Reason.NO_MONITOR, Response.HOLD, lambda f, _: f.is_blind, waits_for="the monitor"),
    Rule(
        Reason.AIRCRAFT_AHEAD,
        Response.HOLD,
        lambda f, uav: uav in f.give_way.stopped_short,
        waits_for=_PASSING,
    ),
    Rule(
        Reason.RESERVE,
        Response.HOME,
        lambda f, uav: f.batteries.must_hurry(uav),
        _BATTERY,
        "flies straight home with {charge} of its battery",
    ),
    Rule(
        Reason.NO_LINKED_WAY,
        Response.HOME,
        lambda f, uav: f.ways.held_up_s(uav, Response.LEAVE) > limits.NO_LINKED_WAY_S,
        _FLIES_AGAIN,
        "finds no way home that keeps the links, and flies by itself",
    ),
    Rule(
        Reason.WAY_REFUSED,
        Response.HOME,
        lambda f, uav: f.lacks_way(uav) and not f.returns.is_covered(uav),
        _STAYS_DOWN,
        "does not take a way home, and is flown home",
    ),
    Rule(Reason.ZONE, Response.HOME, lambda _, uav: uav.barred, waits_for="a zone to be lifted"),
    Rule(Reason.LAND, Response.LAND, None, _STAYS_DOWN),
    Rule(Reason.SHELTER, Response.LAND, lambda f, uav: f.give_way.must_land(uav), _FLIES_AGAIN),
    Rule(
        Reason.LAST_CHARGE,
        Response.LAND,
        lambda f, uav: f.batteries.must_land(uav),
        _BATTERY,
        "lands where it is with {charge} of its battery",
    ),
    Rule(
        Reason.NO_WAY_HOME,
        Response.LAND,
        lambda f, uav: f.ways.held_up_s(uav, *_BEFORE_LAND) > limits.NO_WAY_S,
        _STAYS_DOWN,
        "has waited too long for a free way, and comes down",
    ),
    Rule(
        Reason.NO_WAY_DOWN,
        Response.OWN_RETURN,
        lambda f, uav: f.ways.held_up_s(uav, Response.LAND) > limits.NO_WAY_S,
        _STAYS_DOWN,
        "has waited too long for free ground, and is sent home alone",
    ),
    Rule(
        Reason.NEVER_ARRIVES,
        Response.OWN_RETURN,
        lambda _, uav: uav.strikes >= limits.STRIKES,
        _STAYS_DOWN,
        "never arrives, and is sent home alone",
    ),
    Rule(
        Reason.WAY_NOT_STORED,
        Response.OWN_RETURN,
        lambda f, uav: f.lacks_way(uav) and f.returns.is_covered(uav),
        _STAYS_DOWN,
        "does not take a new way home, and is sent home by the one that it holds",
    ),
)
_NO_RULE = Rule(Reason.NONE, Response.WORK)
_BY_REASON = {rule.reason: rule for rule in RULES}

ENDINGS: tuple[tuple[Reason, Outcome, Callable[[Facts], object], Callable[[Facts], str]], ...] = (
    (
        Reason.NO_MONITOR,
        Outcome.FAILED,
        lambda f: f.silent_s("monitor") > limits.NODE_DEAD_S,
        lambda _: "the monitor node is silent",
    ),
    (
        Reason.NO_AGGREGATOR,
        Outcome.FAILED,
        lambda f: f.silent_s("aggregator") > limits.NODE_DEAD_S,
        lambda _: "the aggregator node is silent",
    ),
    (
        Reason.NO_PLAN,
        Outcome.FAILED,
        lambda f: f.planning_s >= limits.PLAN_S,
        lambda _: f"the planner has not answered within {limits.PLAN_S:.0f} s",
    ),
    (
        Reason.AIRCRAFT,
        Outcome.FAILED,
        lambda f: f.give_way.is_overdue and not f.state.holding,
        lambda _: "aircraft have kept the swarm down for too long",
    ),
    (
        Reason.WIND,
        Outcome.FAILED,
        lambda f: f.weather.excess(),
        lambda f: f"the wind is {f.weather.excess()}",
    ),
    (
        Reason.NONE,
        Outcome.TIME_LIMIT,
        lambda f: f.roster.now_s - (f.state.started_s or 0.0) >= f.time_limit_s > 0,
        lambda _: "",
    ),
)
"""What ends the mission, apart from its task and its operator. Its UAVs then leave for home."""


def apply_rules(facts: Facts, follower: Follower) -> None:
    """Give each UAV its response. One whose response has changed drops its route."""
    roster = facts.roster
    for reason, outcome, holds, why in ENDINGS:
        if not roster.state.ending and holds(facts):
            roster.end(outcome, why(facts), reason)
    changed = []
    in_touch = [uav for uav in roster.on(Duty.FERRY) if uav.is_placed(roster.now_s)]
    for uav in (*roster.on(Duty.LAUNCHING, *STEERED), *in_touch):
        touching = [rule for rule in RULES if rule.touches and rule.touches(facts, uav)]
        for rule in touching:
            if rule.then is not None:
                invoke(roster, rule.reason, uav)
        lasting = [_BY_REASON[reason] for reason in uav.until_landed]
        worst = max([_NO_RULE, *lasting, *touching], key=lambda rule: rule.response)
        uav.reason = worst.reason
        if worst.waits_for:
            roster.wait(worst.waits_for, None if facts.is_blind else uav)
        elif facts.state.holding and worst.response > Response.HOLD:
            roster.wait("its landing, which a hold does not stop", uav)
        if worst.response is not uav.response:
            uav.response = worst.response
            changed.append(uav)
        if uav.duty is Duty.FLYING and uav.until_landed and not uav.sheltering:
            roster.assign(uav, Duty.LEAVING)
    for uav in changed:
        if uav.response is Response.LEAVE and not uav.steps:
            # It stays a relay for those on their way home, and if it has the time for all.
            working = (u for u in follower.relying_on(uav) if u.response is Response.WORK)
            follower.drop(working if uav.until_landed != (Reason.NOT_NEEDED,) else ())
        elif uav.steps and uav.steps[-1].turn == ASIDE:
            continue
        elif uav.response is Response.LEAVE:
            follower.turn_home(uav)
        else:
            follower.drop([uav])


def invoke(roster: Roster, reason: Reason, uav: Uav) -> None:
    """Apply a rule that lasts until the UAV is down."""
    if reason in uav.until_landed:
        return
    rule, graver = _BY_REASON[reason], [_BY_REASON[each].response for each in uav.until_landed]
    uav.until_landed += (reason,)
    if rule.then is _BATTERY:
        roster.book_battery(uav)
    elif rule.then is _STAYS_DOWN:
        roster.keep_down(uav)
    uav.sheltering |= reason is Reason.SHELTER
    if rule.response > uav.response:
        uav.reason = reason
    if rule.says and rule.response > max(graver, default=Response.WORK):
        level = {_BATTERY: Level.WARNING, _STAYS_DOWN: Level.ERROR}.get(rule.then or _FLIES_AGAIN)
        roster.tell(uav, rule.says.format(charge=f"{uav.gauge.fraction:.0%}"), level or Level.INFO)
