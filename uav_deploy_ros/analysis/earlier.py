"""What `fly --resume` takes from an earlier run, and why it may not."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

from uav_deploy_ros.analysis.score.record import LASTING, Legacy
from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.bringup.state_file import last_state
from uav_deploy_ros.flight.fleet.state import MissionState, not_seen_to_land
from uav_deploy_ros.mission.incident import Earlier
from uav_deploy_ros.mission.scenario import Scenario
from uav_deploy_ros.model.errors import InputError
from uav_deploy_ros.model.swarm import HeardClients
from uav_deploy_ros.recording.reader import open_bag
from uav_deploy_ros.wire import topics
from uav_deploy_ros.wire.topics import Topic

_SAME_SITE_M = 1.0


def other_site(first: Scenario, second: Scenario) -> str:
    """Why the cells of the one are not those of the other; empty if they are."""
    one, other = first.site, second.site
    apart_m = math.hypot(*one.frame.project([other.frame.latitude], [other.frame.longitude])[0])
    if not apart_m <= _SAME_SITE_M:
        return f"its base is {apart_m:,.0f} m from this one"
    if (len(one.grid), one.spacing_m) != (len(other.grid), other.spacing_m):
        its, ours = (
            f"{len(site.grid):,} cells {site.spacing_m:g} m apart" for site in (one, other)
        )
        return f"it has {its}, and this one has {ours}"
    same = np.allclose(one.centres_m, other.centres_m, atol=_SAME_SITE_M)
    return "" if same else "its cells lie elsewhere, as its area or its zones differ"


def refuse_another_job(run: Run, scenario: Scenario) -> None:
    then, now = run.scenario.mission.clients, scenario.mission.clients
    if why := other_site(run.scenario, scenario):
        raise InputError(f"--resume {run.folder}: that run is of another site: {why}")
    if (then.source, then.are_simulated) != (now.source, now.are_simulated):
        its, ours = (
            f"{'simulated' if k.are_simulated else 'real'} ({k.source})" for k in (then, now)
        )
        raise InputError(f"--resume {run.folder}: its clients were {its}, and these are {ours}")
    if then.relay and run.relay_data != Path(now.relay or "").expanduser():
        raise InputError(
            f"--resume {run.folder}: its inbox is {then.relay}, and clients.relay names another"
        )


def left_by(run: Run) -> Earlier:
    """From its bag, which any release can read, and its state, which a full disk does not stop."""
    last, served_ids = _read_bag(run)
    legacy, before = Legacy.of(last), run.earlier
    if not legacy.cells:
        return before  # It ended before its aggregator had spoken.
    earlier = Earlier.of(legacy.cells, sorted({*before.served_ids, *served_ids}))
    aloft = {m.uav: m.pad_m for m in legacy.members if not_seen_to_land(m.duty, m.pad_m)}
    zones = {number: zone.wkt for number, zone in legacy.zones.items()}
    earlier = replace(earlier, finished=before.finished, aloft=before.aloft | aloft)
    earlier = replace(earlier, trips=before.trips)
    if topics.ZONES in last:
        earlier = replace(earlier, zones=zones, places=list(legacy.places))
    else:
        earlier = replace(earlier, zones=before.zones, places=before.places)
    state = last_state(run.checkpoint)
    if state is None:
        return earlier  # It never took off, or its release kept no such state.
    try:
        return MissionState.from_json(state).leaves(earlier)
    except pydantic.ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f"--resume {run.folder}: {run.checkpoint} is not a state that this release wrote "
            f"({'.'.join(map(str, problem['loc']))}: {problem['msg']}). Remove that file to go on "
            "from the bag alone, which lacks the urgent and the finished cells"
        ) from None


def _read_bag(run: Run) -> tuple[dict[Topic[Any], bytes], set[int]]:
    bag, last, served_ids = open_bag(run.bag), dict[Topic[Any], bytes](), set[int]()
    wanted = (*LASTING, topics.CLIENTS, topics.BASE_CLIENTS)
    known = {name: found[0] for name in bag.topics if (found := topics.identify(name))}
    for name, _, data in bag.messages([name for name in known if known[name] in wanted]):
        if known[name] in LASTING:
            last[known[name]] = data
            continue
        try:
            clients = HeardClients.of(topics.CLIENTS.decode(data).rows)
        except InputError:
            continue  # Nor did the aggregator take it.
        served_ids.update(clients.ids[clients.served & (clients.ids >= 0)].tolist())
    return last, served_ids
