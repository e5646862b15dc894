"""What no software can prevent. `docs/safety.md` gives the same rules, by the same names."""

from uav_deploy_ros.simulation.swarm.truth import RECENT_S, Truth

FALL = "a falling UAV"
UNHEARD = "a UAV that strays unheard"
WILD = "a pilot or a blind descent"
RETURNS = "a return into a UAV that cannot be moved"
CHARGE = "charge that a fault took"
CROSSED = "an order that crossed a takeover"
OVERFLOWN = "an aircraft over a UAV beyond command"
UNROUTED = "a return that cannot go round a new zone"
FERRY = "a ferry out of contact"
EXCUSES = (FALL, UNHEARD, WILD, RETURNS, CHARGE, CROSSED, OVERFLOWN, UNROUTED, FERRY)
_COMES_DOWN_S = 60.0
_GIVES_WAY_S = 8.0


def for_aircraft(truth: Truth) -> str:
    """A UAV cannot be brought lower while it is not ours, and needs time for it afterwards."""
    return OVERFLOWN if truth.now_s - truth.put_down_s <= _COMES_DOWN_S else ""


def for_closeness(one: Truth, other: Truth) -> str:
    """Why `one` came too near to `other`, if that was not ours to prevent."""
    if one.lately(one.falling_s):
        return FALL
    if one.lately(one.strayed_unheard_s):
        return UNHEARD
    if one.lately(one.wild_s):
        sudden = one.now_s - one.wild_since_s < _GIVES_WAY_S
        if sudden or other.lately(other.helpless_s):
            return WILD
    if one.lately(one.returning_s):
        # One that stands where another returns to was ours to put elsewhere, or to warn it of.
        warned_s = min(one.cut_since_s, one.now_s) - RECENT_S
        # Of two that have only lost their links, each held a way apart from the other's.
        unruly = max(one.unruly_s, other.unruly_s) > warned_s
        if unruly and (other.lately(other.put_down_s) or not other.flies):
            return RETURNS
    return ""
