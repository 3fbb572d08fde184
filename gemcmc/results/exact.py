"""The result of `integrate`."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gemcmc.numerics.arguments import as_array
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import AccuracyWarning, GemcmcError, UndefinedEstimateError, warn
from gemcmc.results.between_nodes import between_nodes
from gemcmc.results.grid import Grids, Probed, halving_errors
from gemcmc.results.grid_belief import GridBelief, warn_of_error
from gemcmc.results.posterior import Constant, Posterior
from gemcmc.results.tails import on_grid
from gemcmc.results.weighted import FEWEST_EFFECTIVE, MOST_ERROR, WeightedPoints, weighted_belief
from gemcmc.vocabulary.belief import Belief
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.priors.joint import require_whole_joint_priors
from gemcmc.vocabulary.quantities import Quantity, QuantityLike
from gemcmc.vocabulary.spec import ModelSpec

_NEGLIGIBLE = 1e-7
_KEPT_BELIEFS = 4  # a table's quantities are usually asked again, for their bounds


class ExactPosterior(Posterior):
    """The posterior by numerical integration."""

    engine = "integrate"
    _latest: tuple[tuple[Quantity, Belief], ...] = ()

    def __init__(self, model: ModelSpec, data: Lifetimes, log_mass: float, error: float) -> None:
        super().__init__(model, data)
        self._log_mass, self._error = log_mass, error

    @property
    def log_marginal_likelihood(self) -> float:
        """The log of the data's probability under the priors, which must be proper."""
        improper = [name for name, prior in self.model.priors.items() if not prior.is_proper]
        if improper:
            raise UndefinedEstimateError(
                f"The prior on {' and '.join(improper)} is improper, so the marginal likelihood "
                "has an arbitrary factor and a Bayes factor would mean nothing.",
                "Give every free parameter a proper prior."
                + " Mark a JointPrior that integrates to 1 with normalised=True."
                * self.model.has_joint_prior,
            )
        require_whole_joint_priors(self.model.priors)
        self.warn_if_misfit()
        return self._log_mass

    def error(self, quantity: QuantityLike | None = None) -> Any:
        """A cautious estimate of the relative error in a posterior mean, or in the total mass."""

        def of_mean(belief: Any) -> float:
            if isinstance(belief, Constant):
                return 0.0
            return belief.average_with_error(belief.mean_term())[2]

        return self._error if quantity is None else self._each(quantity, of_mean)

    def density(self, quantity: QuantityLike, values: ArrayLike) -> Any:
        """The quantity's marginal posterior density at the given values."""

        points = as_array(values)
        if points.dtype.kind not in "fiu" or np.isnan(points).any():
            raise GemcmcError(f"values must be a number or an array of them, not {values!r:.80}.")

        def at_values(belief: Any) -> Floats:
            if isinstance(belief, Constant):
                raise UndefinedEstimateError(f"{belief.label} is known, so it has no density.")
            return np.vectorize(belief.density, otypes=[float])(points)

        return self._each(quantity, at_values)

    def __getstate__(self) -> dict[str, Any]:
        """The latest beliefs are only a cache, and hold functions that cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_latest"}

    def _belief(self, quantity: Quantity) -> Belief:
        for known, belief in self._latest if _is_frozen(quantity) else ():
            if known == quantity:
                return belief
        belief = self._new_belief(quantity)
        self._latest = ((quantity, belief), *self._latest)[:_KEPT_BELIEFS]
        return belief

    @abstractmethod
    def _new_belief(self, quantity: Quantity) -> Belief: ...


class GridPosterior(ExactPosterior):
    """The posterior by quadrature."""

    def __init__(
        self,
        model: ModelSpec,
        data: Lifetimes,
        grids: Grids,
        points: Callable[[], WeightedPoints] | None = None,
    ) -> None:
        """`points` serves the quantities that jump to infinity, which no grid can follow."""
        self._make_points = points
        errors = halving_errors(grids.grid.weight)
        super().__init__(model, data, grids.grid.log_mass, float(errors.sum()))
        self._grids, self.grid = grids, grids.grid
        warn_of_error("the posterior", float(errors.max()), 10 * grids.tolerance)

    @property
    def method(self) -> str:
        return f"Exact Bayes by quadrature on {self.grid.weight.size:,} nodes"

    @cached_property
    def _points(self) -> WeightedPoints:
        assert self._make_points is not None
        return self._make_points()

    def by_quadrature(self) -> "GridPosterior":
        return self

    def _weighted_logs(self) -> tuple[dict[str, Floats], Floats]:
        grid = self.grid
        matters = grid.depth < 25
        return grid.logs_at(matters), grid.weight[matters] / grid.weight[matters].sum()

    def thinned_logs(self, size: int) -> tuple[dict[str, Floats], Floats]:
        return between_nodes(self.grid, self.model, self.data, size)

    def _new_belief(self, quantity: Quantity) -> Belief:
        linked = on_grid(quantity, self.model, self.grid)
        seen = linked[self.grid.depth < 25]
        if np.all(seen == seen[0]):
            return Constant(quantity, float(seen[0]))
        if self._make_points and self.grid.weight[linked == np.inf].sum() > _NEGLIGIBLE:
            return weighted_belief(quantity, self.model, self._points, self._grids)
        return GridBelief(quantity, self.model, self._grids, linked)


class WeightedPosterior(ExactPosterior):
    """The posterior by randomised quasi-Monte Carlo."""

    def __init__(
        self, model: ModelSpec, data: Lifetimes, points: WeightedPoints, probed: Probed
    ) -> None:
        super().__init__(model, data, points.log_mass, points.error(points.weight))
        self._points, self._probed = points, probed
        if self._error > 2 * MOST_ERROR or points.effective < FEWEST_EFFECTIVE:
            problem = (
                f"The integral may be off by {self._error:.1g}, relatively: the posterior is far "
                f"from normal, and its points are worth only {points.effective:,.0f} draws."
            )
            warn(AccuracyWarning(problem, "Compare with sample().", "Compare with --method auto."))

    @property
    def method(self) -> str:
        return f"Exact Bayes by quasi-Monte Carlo on {len(self._points.weight):,} points"

    def _weighted_logs(self) -> tuple[dict[str, Floats], Floats]:
        return self._points.logs, self._points.weight

    def _new_belief(self, quantity: Quantity) -> Belief:
        return weighted_belief(quantity, self.model, self._points, self._probed)


def _is_frozen(quantity: Quantity) -> bool:
    """A user's own object may have changed since it was last seen."""
    return type(quantity).__module__ == Quantity.__module__ and hasattr(
        quantity, "__dataclass_fields__"
    )
