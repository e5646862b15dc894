"""What every search in this package is handed besides its problem."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np


def _silent(stage: str, share: float) -> None:
    """Report nothing."""


@dataclass(frozen=True, eq=False)
class Search:
    """Randomness, a listener for progress, and the time that the default methods may take."""

    rng: np.random.Generator
    progress: Callable[[str, float], None] = _silent
    """Told the stage, and the share of it that is done."""
    time_limit_s: float = math.inf
    _began_s: float = field(default_factory=time.thread_time, init=False)

    def left_s(self, share: float = 1.0) -> float:
        """Time until `share` of the limit is used up.

        This is processor time, so that a busy machine refines as far as an idle one.
        """
        return self.time_limit_s * share - (time.thread_time() - self._began_s)
