"""The end of a run: its report, its headline figures and its exit status."""

import contextlib
import shlex
import sys

from uav_deploy_ros.analysis.report.figures import HEADLINE
from uav_deploy_ros.analysis.report.files import write_report
from uav_deploy_ros.analysis.score.unaccounted import not_home
from uav_deploy_ros.bringup.run import Run
from uav_deploy_ros.model.errors import InputError, RunError
from uav_deploy_ros.relay.inbox import open_sos

_ENDS_OF_A_SEARCH = ("quiet", "time_limit", "recalled")


def debrief(run: Run) -> int:
    """Write the report. 0 if the job was done, or a search for real clients came to its end."""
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
    if away := not_home(summary):
        print("; ".join(away))
    uncounted = not run.scenario.mission.clients.are_simulated and run.checkpoint.exists()
    good = ("complete", *(_ENDS_OF_A_SEARCH if uncounted else ()))
    return 0 if summary["outcome"] in good else 1
