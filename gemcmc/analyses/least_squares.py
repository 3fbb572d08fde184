"""Find the parameters that make some residuals least, and confirm that they do."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from gemcmc.analyses.refitting import steadying_priors
from gemcmc.models.model import Model
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import NumericalError, UndefinedEstimateError
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes

_LAST_STEP = 1e-4  # in the logs of the parameters
_FLATTEST = 1e-7


def solve(
    name: str,
    model: Model,
    data: Lifetimes,
    residuals: Callable[[Distribution], Floats],
    *,
    must_vanish: bool = False,
) -> Distribution:
    """A point counts only if it is isolated, and Gauss and Newton's method stays there."""
    from scipy.optimize import least_squares

    target = model.likelihood_target(data)

    def law_at(position: Floats) -> Distribution:
        return model.law({name: log[0] for name, log in target.logs(position[:, None]).items()})

    def starts() -> Iterator[Floats]:
        with suppress(UndefinedEstimateError, NumericalError):
            yield target.coordinates.position(model.peak(data, steadying_priors(model)))
        yield np.zeros(len(model.free))

    def at(position: Floats) -> Floats:
        return np.clip(np.nan_to_num(residuals(law_at(position)), nan=1e30), -1e30, 1e30)

    for start in starts():
        found = least_squares(at, start, "3-point", ftol=1e-15, xtol=1e-13, gtol=None, max_nfev=200)
        step, _, _, singular = np.linalg.lstsq(found.jac, found.fun)
        is_isolated = singular[-1] > _FLATTEST * max(singular[0], 1.0)
        is_root = np.abs(found.fun).max() < 1e-6
        if is_isolated and np.abs(step).max() < _LAST_STEP and (is_root or not must_vanish):
            return law_at(found.x - step)  # the search stops once the sum no longer shows a gain
    reason = "the search found no parameters that give the data's moments"
    raise no_estimate(name, reason if must_vanish else "the sum of squares has no single minimum")


def no_estimate(name: str, reason: str) -> UndefinedEstimateError:
    return UndefinedEstimateError(
        f"There is no {name} estimate: {reason}.",
        "Give a parameter a known value, or use sample() or integrate().",
    )
