"""Compiling hot loops with numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function, inline: str = "never") -> Function:
    """Compile at the first call, without the GIL so that telemetry flows while a plan is made.

    numba caches beside the source, else in the user's cache folder. Its cache notices changes to
    one file only: after editing a compiled function that another file calls, delete `__pycache__`.
    """
    try:
        return cast(Function, numba.njit(nogil=True, cache=True, inline=inline)(function))
    except RuntimeError:  # Neither folder can be written.
        return cast(Function, numba.njit(nogil=True, inline=inline)(function))


def inlined(function: Function) -> Function:
    """As `compiled`, for a few lines that cost less than their call."""
    return compiled(function, "always")
