"""The predictive distribution of a new unit's life."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.analyses.fitting import require_posterior
from gemcmc.analyses.prediction import PredictedTime, at_each
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import integer_seed, whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.results.posterior import Posterior
from gemcmc.vocabulary.quantities import MeanLife


class PredictedLife(PredictedTime):
    """The result of `predict_life`: a distribution with SciPy's method names."""

    def __init__(self, posterior: Posterior, prob: float) -> None:
        super().__init__(posterior, prob, "life")
        logs, self._weight = posterior.weighted_logs()
        self._law = posterior.model.law(logs)
        # A regression with no condition refuses here, and not at some later question.
        posterior.model.law({name: log[:1] for name, log in logs.items()}).logsf(1.0)

    def pdf(self, x: ArrayLike) -> Any:
        """The density."""
        return at_each("x", x, lambda age: self._weight @ self._law.pdf(age))

    def mean(self) -> float:
        """The expected life, which is infinite under some priors; see `MeanLife`."""
        return self._posterior.estimate(MeanLife())

    def rvs(self, size: int = 1, random_state: Any = None) -> Floats:
        """Random lives, each under its own draw of the parameters."""
        limits.DRAWS.check(size := whole_number("size", size))
        rng = np.random.default_rng(integer_seed(random_state))
        return self._posterior.resample(size, seed=rng).rvs(random_state=rng)[:, 0]

    def _cdf(self, time: float) -> float:
        return self._weight @ self._law.cdf(time)

    def _sf(self, time: float) -> float:
        return self._weight @ self._law.sf(time)

    def _heading(self) -> list[str]:
        return self._about("The life of a new unit", self._posterior.model.notes)


def predict_life(posterior: Posterior, *, prob: float = 0.95) -> PredictedLife:
    """The distribution of a new unit's life: the model's, averaged over the posterior.

    Args:
        posterior: The result of `sample` or `integrate`; for a regression, `fit.at(...)`.
        prob: The probability that the predictive interval holds.
    """
    return PredictedLife(require_posterior(posterior, "predict_life"), prob)
