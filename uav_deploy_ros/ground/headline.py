"""What the swarm as a whole does and why, and what happens next."""

from uav_deploy_ros.ground.activity import WORDS, Activity, activity_of
from uav_deploy_ros.ground.view import SwarmView
from uav_deploy_ros.model.swarm import Duty, Level, Outcome, Phase, Reason, Status
from uav_deploy_ros.model.words import OUTCOME_WORDS, uav_list

_FLY_ON = "The UAVs work on until the job is done"
_PHASES = {
    Phase.PREFLIGHT: ("Preflight checks", "Start comes on when every check has passed"),
    Phase.READY: ("Ready to start", "Nothing arms until you press Start"),
    Phase.TAKEOFF: ("Taking off", "The UAVs climb over their pads, and then set out"),
    Phase.LISTENING: ("Listening for clients", _FLY_ON),
    Phase.PLANNING: ("Planning", _FLY_ON),
    Phase.TRANSIT: ("Moving", _FLY_ON),
    Phase.SERVING: ("Serving clients", _FLY_ON),
    Phase.HOLDING: ("Holding", "The UAVs hover until you resume, or until a battery needs more"),
    Phase.RECOVERING: ("Finding new routes", "The UAVs fly on once they have them"),
    Phase.SWAPPING: ("UAVs leave or rejoin", "The work goes on once they are back"),
    Phase.RETURNING: ("Returning", "The UAVs fly home, and land on their pads"),
    Phase.LANDING: ("Landing", "The flight is over when all are down"),
    Phase.DONE: ("Flight over", ""),
}
_JUST_NOW_S = 20.0


def headline(view: SwarmView) -> tuple[str, str]:
    """The gravest thing that a UAV does, or else the phase. The second is what happens next."""
    if (status := view.status) is None:
        return "Waiting for the planner", ""
    what, then = _PHASES[status.phase]
    activities = {uav: activity_of(view, uav) for uav in view.uavs}
    least = Level.WARNING if status.outcome or status.phase is Phase.HOLDING else Level.INFO
    news = [each for each in activities.values() if each.news and each.level >= least]
    if news and view.has_started and status.phase is not Phase.DONE:
        first = max(news, key=lambda each: each.level)
        who = uav_list(uav for uav, each in activities.items() if _gist(each) == _gist(first))
        told = f"{who} {first.news}" + f": {first.why}" * bool(first.why)
        if status.phase is Phase.HOLDING:
            told = f"{what}. {told}"
        return told, f"{who} {first.next}" if first.next else then
    if status.phase is Phase.DONE:
        then = _left_out_there(activities)
    elif status.outcome and Reason.LAND in [member.reason for member in view.members.values()]:
        then = "The UAVs land where they are"
    elif status.phase is Phase.RECOVERING:
        stops = (e for e in reversed(view.events) if e.kind in ("stop", "monitor", "wind"))
        what = next((e.text for e in stops if view.now_s - e.stamp_s < _JUST_NOW_S), what)
    elif status.phase is Phase.SWAPPING:
        tired = [uav for uav, m in view.members.items() if m.duty is Duty.AWAITING_BATTERY]
        what = f"Waiting for a battery: {uav_list(tired)}" if tired else what
    return what + _why_it_ends(status), then


def _gist(each: Activity) -> tuple[str, str]:
    return each.news, each.why


def _why_it_ends(status: Status) -> str:
    if status.outcome is Outcome.UNFINISHED:
        return ""
    rule = WORDS.get(status.ended_by)
    return f": {rule.why if rule else OUTCOME_WORDS[status.outcome.name.lower()]}"


def _left_out_there(activities: dict[int, Activity]) -> str:
    away = {uav: each for uav, each in activities.items() if each.level > Level.INFO}
    if len(away) == 1:
        ((uav, each),) = away.items()
        return f"UAV {uav}: {each.why or each.what}"
    return f"Fetch {uav_list(away)}: the alerts say where" if away else "Every UAV is on its pad"
