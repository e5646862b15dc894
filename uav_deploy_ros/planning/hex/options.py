"""Checks on planners' options, which come from a mission file untyped."""

import math
from numbers import Integral, Real

from uav_deploy_ros.model.errors import InputError


def number(name: str, value: object, least: float, most: float = math.inf) -> float:
    """`value`, if it is a finite number from `least` to `most`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        amount = float(value)
        if math.isfinite(amount) and least <= amount <= most:
            return amount
    span = f"from {least:g} to {most:g}" if most < math.inf else f"of at least {least:g}"
    raise InputError(f"planner.options.{name}: must be a number {span}, not {value!r}")


def whole(name: str, value: object, least: int, most: int = 100_000) -> int:
    """`value`, if it is a whole number from `least` to `most`."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    raise InputError(
        f"planner.options.{name}: must be a whole number from {least} to {most}, not {value!r}"
    )
