"""`uav-deploy fit-power`: a mission's `fleet.power` block, from recorded batteries."""

import sys
import textwrap
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

FORMAT_VERSION = 1


def fit_power(
    bags: Annotated[
        list[Path], typer.Argument(help="Bags, runs or PX4 .ulg logs of one kind of vehicle.")
    ],
    mission: Annotated[
        Path | None, typer.Option(help="For .ulg logs: the mission whose fleet they are of.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the fit as JSON.")] = False,
) -> None:
    """Fit the power model to a flight's battery data, and print it for a mission file.

    It fits mean power over stretches of level flight, from voltage and current, or else from the
    fall in charge, which is only as right as fleet.battery_wh. With too little level flight it
    exits with 1. A current under a tenth of the expected one, or 1.5 times off the other UAVs',
    is left out. If sensors disagree and no gauge shows which is right, it exits with 2.

    Hover and long cruises at two speeds give profile_w, induced_w and drag_ratio. Hover and one
    speed give the first two, and less gives one factor for all three. A term is fitted only if its
    standard error, which covers noise and not wind, is under 10%. The other keys keep the
    mission's values, and speeds above those flown are an extrapolation.

    For a .ulg log, fleet.battery_wh comes from --mission or else from BAT1_CAPACITY, and several
    batteries are added up. PX4 SITL drains by the clock, so its bags and logs are refused. So is a
    log with flight on wings, an encrypted one, and one with neither a current nor a capacity.
    """
    import yaml

    from uav_deploy_ros.analysis import power_fit
    from uav_deploy_ros.analysis.report.files import json_text
    from uav_deploy_ros.analysis.score.flight import load_flight
    from uav_deploy_ros.analysis.score.summary import plain
    from uav_deploy_ros.analysis.ulog import is_ulog, load_ulog
    from uav_deploy_ros.kinds.loading import load_scenario

    scenario = load_scenario(mission) if mission else None
    flights = [load_ulog(path, scenario) if is_ulog(path) else load_flight(path) for path in bags]
    for flight in flights:
        for note in flight.notes:
            print(f"note: {flight.path}: {note}", file=sys.stderr)
    fit = power_fit.fit_power(flights)
    details = asdict(fit)
    power = details.pop("model")
    if as_json:
        whole = {"format_version": FORMAT_VERSION, "power": power, "hover_w": fit.model.hover_w}
        print(json_text(plain({**whole, **details})), end="")
        return
    errors = ", ".join(f"{term} {share:.1%}" for term, share in fit.errors.items())
    remarks = [
        f"Fitted to battery {fit.source} over {fit.level_flight_s:.0f} s of level flight, at up "
        f"to {fit.top_speed_mps:.1f} m/s. Hover takes {fit.model.hover_w:.1f} W. The RMS error is "
        f"{fit.residual_w:.1f} W, and was {fit.residual_before_w:.1f} W with the mission's model.",
        f"Standard errors: {errors}.",
        *(f"Note: {note}." for note in fit.notes),
    ]
    for remark in remarks:
        print(textwrap.fill(remark, 100, initial_indent="# ", subsequent_indent="# "))
    del power["air_density_kgm3"]  # Each site has its own.
    print(yaml.safe_dump({"fleet": {"power": power}}, sort_keys=False), end="")
