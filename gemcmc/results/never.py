"""B-lives that a population may never reach, because too few of its units can fail."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gemcmc.numerics.errors import InfiniteLifeError, InfiniteLifeWarning
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.quantities import Quantity

NOTED = 1e-3  # a smaller probability moves no usual interval
_FIX = "Ask for a reliability, an earlier B-life, or a lower bound on this one."


@dataclass(frozen=True)
class EverFails(Quantity):
    """The fraction of units that fail at all. It is smooth, where a B-life jumps to infinity."""

    range = "probability"

    def log_value(self, law: Distribution) -> Any:
        return law.logcdf(np.inf)

    @property
    def label(self) -> str:
        return "the fraction that ever fails"


def note(never: float) -> str:
    shown = "above 0.999" if never > 0.999 else f"{never:.3g}"
    return f"never reached, with probability {shown}"


def warning(quantity: Any, never: float) -> InfiniteLifeWarning:
    return InfiniteLifeWarning(f"{_problem(quantity, never)} There, answers are inf.", _FIX)


def error(quantity: Any, never: float) -> InfiniteLifeError:
    return InfiniteLifeError(f"{_problem(quantity, never)} So it has no such estimate.", _FIX)


def _problem(quantity: Any, never: float) -> str:
    share = f"{100 * quantity.p:.10g}%"
    return f"{quantity.label} is {note(never)}: fewer than {share} of the units may ever fail."
