"""The result of `lindley`."""

from functools import cached_property
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import AccuracyWarning, warn
from gemcmc.results.base import Result, representable
from gemcmc.results.lindley_belief import USE_EXACT, LindleyBelief, not_smooth
from gemcmc.results.normal_belief import normal_row
from gemcmc.results.stencil import Stencil, at_centre
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.losses import LossLike, as_loss
from gemcmc.vocabulary.quantities import Quantity, QuantityLike
from gemcmc.vocabulary.spec import Logs, ModelSpec

MOST_PRIOR_INFORMATION = 1.0  # as a share of the data's; past 1 the expansion diverges
_NEAREST_EDGE = 2.0  # of a prior's support, in standard errors


class LindleyApproximation(Result):
    """Posterior expectations to order 1/n.

    `sd` is the standard error. Intervals and probabilities are normal approximations on the
    linked scale, centred on Lindley's mean there, so both kinds of interval are the same.

    Medians, modes, and functions or losses with a kink are refused. There is an `AccuracyWarning`
    if the estimate leaves the quantity's range; if the correction exceeds half a standard error, or
    halves or doubles a moment; or if a prior holds more information than the data, or ends within
    two standard errors of the MLE.
    """

    engine = "lindley"

    def __init__(self, model: ModelSpec, data: Lifetimes, stencil: Stencil, rules: Floats) -> None:
        super().__init__(model, data)
        self.stencil, self.rules = stencil, rules

    @property
    def method(self) -> str:
        return "Lindley's approximation"

    def estimate(self, quantity: QuantityLike, loss: LossLike = None) -> Any:
        """The Bayes estimate, for any loss that needs only expectations."""
        chosen = as_loss(loss)

        def best(belief: LindleyBelief) -> float:
            return belief.vetted(representable(chosen.best_estimate(belief), belief))

        return self._each(quantity, best)

    def central_logs(self) -> Logs:
        """One value of the parameters: the MLE, about which the expansion is made."""
        return {name: at_centre(log) for name, log in self.stencil.logs.items()}

    def _belief(self, quantity: Quantity) -> LindleyBelief:
        logs = self.stencil.logs
        linked = quantity.linked(self.model.law(logs))
        if np.all(linked == at_centre(linked)):
            # Level at the MLE, but perhaps a step or a hinge: look three standard errors out.
            wide = {n: at_centre(v) + 12 * (v - at_centre(v)) for n, v in logs.items()}
            if np.any(quantity.linked(self.model.law(wide)) != at_centre(linked)):
                raise not_smooth(quantity.label)
        if self._fault_of_priors:
            warn(AccuracyWarning(f"Lindley's approximation {self._fault_of_priors}.", *USE_EXACT))
        return LindleyBelief(quantity, linked, self.stencil, self.rules, self.model.has_power_tail)

    @cached_property
    def _fault_of_priors(self) -> str:
        """The expansion sees only the priors' slope at the MLE, not their curvature or edges."""
        stencil = self.stencil
        middle = {name: at_centre(log) for name, log in stencil.logs.items()}
        for name, prior in self.model.priors.items():
            log = stencil.logs[name]
            centre, slope = at_centre(log), stencil.gradient(log)
            edges = np.array(prior.log_bounds)
            if np.abs(edges - centre).min() < _NEAREST_EDGE * np.linalg.norm(slope):
                return f"ignores where the prior on {name} ends, and that is close to the MLE"
            step = np.abs(log - centre).max() / 2
            along = middle | {name: centre + np.array([-step, 0.0, step])}
            bend = np.diff(self.model.log_prior(along), 2)[0]
            if -bend / step**2 * (slope @ slope) > MOST_PRIOR_INFORMATION:
                return f"needs data that outweigh the priors, but the prior on {name} says more"
        return ""

    def _plausible_logs(self) -> dict[str, Floats]:
        return self.stencil.normal_logs()

    def _summary_row(self, belief: Any, prob: float) -> dict[str, Any]:
        return normal_row("mean", lambda: belief.vetted(belief.mean()), belief, prob)
