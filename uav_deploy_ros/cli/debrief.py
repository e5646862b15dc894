"""The end of a run: its report, its headline figures and its exit status."""

import contextlib
import shlex
import sys

from uav_deploy_ros.analysis.report.figures import HEADLINE
from uav_deploy_ros.analysis.report.files import write_report
from uav_deploy_ros.analysis.score.summary import Summary, short_search
from uav_deploy_ros.analysis.score.unaccounted import not_home
from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.model.phones import WHOLE_SEARCH
from uav_deploy_ros.relay.inbox import open_sos

_STOPPED = ("time_limit", "recalled")


def debrief(run: Run) -> int:
    """Write the report. 0 if the job was done, or the whole area was searched for real clients."""
    try:
        return _report(run)
    finally:
        _point_to_inbox(run)


def _point_to_inbox(run: Run) -> None:
    if run.relay_data:
        with contextlib.suppress(InputError, RunError):
            print(f"Open SOS: {len(open_sos(run.relay_data))}")
        print(f"To go on answering: uav-deploy inbox {shlex.quote(str(run.folder))}")


def _report(run: Run) -> int:
    try:
        summary = write_report(run.bag, run.folder)
    except (InputError, RunError) as error:
        print(f"error: no report: {error}", file=sys.stderr)
        return 1
    width = max(len(figure.label) for figure in HEADLINE)
    print("", *(f"{f.label:{width}}  {f.text(summary)}" for f in HEADLINE), sep="\n")
    print(f"\nReport: {run.folder / 'report.html'}")
    if not (is_done := _is_done(run, summary)) and run.checkpoint.exists():
        for line in short_search(run.scenario, summary["searched_fraction"]):
            print(line.capitalize())
        print(f"To go on from here: uav-deploy fly --resume {shlex.quote(str(run.folder))}")
    if away := not_home(summary):
        print("; ".join(away))
    return 0 if is_done else 1


def _is_done(run: Run, summary: Summary) -> bool:
    clients, outcome = run.scenario.mission.clients, summary["outcome"]
    if short_search(run.scenario, summary["searched_fraction"]):
        return False
    if outcome == "complete" or clients.are_simulated or not run.checkpoint.exists():
        return bool(outcome == "complete")
    # Real people may be fewer than their list says, and nobody knows how many a search should find.
    searched = (summary["searched_fraction"] or 0) >= WHOLE_SEARCH
    return bool(outcome == "quiet" or (outcome in _STOPPED and searched))
