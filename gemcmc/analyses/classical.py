"""Classical estimators to compare with: percentiles and moments. The priors play no part."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.analyses.fitting import require_model
from gemcmc.analyses.least_squares import no_estimate, solve
from gemcmc.analyses.printing import Printed
from gemcmc.families.exponentiated import GeneralizedExponential
from gemcmc.models.model import Model
from gemcmc.numerics.arguments import one_of
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError, UndefinedEstimateError
from gemcmc.numerics.logmath import quiet
from gemcmc.results import tables
from gemcmc.results.base import Quantities
from gemcmc.results.residuals import hazard_by
from gemcmc.targets.likelihood import BLOCK
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.empirical import unbroken_survival
from gemcmc.vocabulary.lifetimes import Lifetimes, as_lifetimes
from gemcmc.vocabulary.quantities import QuantityLike, as_quantity, single_quantities
from gemcmc.vocabulary.spec import ModelSpec

if TYPE_CHECKING:
    import pandas as pd

POSITION_OFFSETS = {"blom": 3 / 8, "hazen": 1 / 2}
# The tanh-sinh rule for a uniform variable, as the log of its distance from 1.
_NODES = np.pi * np.sinh(np.arange(-3.2, 4.5, 0.125))
_LOG_REST = -np.logaddexp(0.0, _NODES)
_WEIGHTS = 0.125 * np.hypot(np.pi, _NODES) * np.exp(_NODES + 2 * _LOG_REST)


class PointEstimate(Printed):
    """Estimates that come with no measure of their uncertainty.

    Attributes:
        model: The model that was fitted.
        data: The data that it was fitted to.
        method: How, in a few words.
    """

    def __init__(self, model: ModelSpec, data: Lifetimes, method: str, law: Distribution) -> None:
        self.model, self.data, self.method, self._law = model, data, method, law

    @quiet
    def estimate(self, quantity: QuantityLike) -> Any:
        """The quantity at the estimated parameters."""
        whole = as_quantity(quantity, self.model)
        values = np.array([part.scale.unlink(part.linked(self._law)) for part in whole.parts()])
        return values.reshape(whole.shape) if whole.shape else float(values[0])

    def distribution(self, loss: Any = None) -> Distribution:
        """The fitted lifetime distribution."""
        if loss is not None:
            raise GemcmcError("A classical estimate takes no loss.", "Leave it out.")
        return self._law

    def summary(self, quantities: Quantities = None) -> "pd.DataFrame":
        """A table of the parameters, or of the given quantities."""
        given = self.model.reported if quantities is None else quantities
        chosen = single_quantities(given, self.model)
        rows = [{"estimate": self.estimate(quantity)} for quantity in chosen]
        return tables.frame(rows, [quantity.label for quantity in chosen])

    def _heading(self) -> list[str]:
        return [self.method, repr(self.model), self.data.describe()]


@quiet
def percentile_estimate(
    data: Any, model: Model | None = None, *, positions: str = "blom"
) -> PointEstimate:
    """Minimise the sum over failures of (log p - log F(x)) ** 2, p being a plotting position.

    With alpha alone free this is Abdul Ameer's estimator (6), on the sorted times. Under
    censoring, ranks come from the Kaplan-Meier or Turnbull estimate.

    Args:
        data: The lifetimes.
        model: The family and its known values; by default GE. The paper's case is
            `GeneralizedExponential(lam=...)`.
        positions: "blom" is p = (i - 3/8) / (n + 1/4), and "hazen" is p = (i - 1/2) / n.
    """
    data, model = _checked(data, model)
    offset = POSITION_OFFSETS[one_of("positions", positions, POSITION_OFFSETS)]
    ages, counts, log_p, age = _plotting_positions(data, offset)
    if len(ages) < len(model.free):
        raise no_estimate("percentile", f"there are only {len(ages)} distinct failure times")

    def residuals(law: Distribution) -> Floats:
        failed = np.log(-np.expm1(law.conditional_logsf(ages - age, age))) if age else None
        fitted = law.logcdf(ages) if failed is None else failed
        return np.sqrt(counts / counts.sum()) * (fitted - log_p)

    law = solve("percentile", model, data, residuals)
    method = f"Percentile estimate, with {positions.title()}'s plotting positions"
    return PointEstimate(model, data, method, law)


@quiet
def moment_estimate(data: Any, model: Model | None = None) -> PointEstimate:
    """Match as many of the data's moments as there are free parameters; the divisor is n.

    A censored life contributes its expected powers given what was seen, and a late entrant is
    matched with the moments of units that reach its entry age.

    Args:
        data: The lifetimes.
        model: The family and its known values; by default GE.
    """
    data, model = _checked(data, model)
    model.law(dict.fromkeys(model.free, 0.0)).mean()  # refuses a baseline that has none
    share, orders = data.counts / data.units, len(model.free)
    seen = np.where(data.right_censored, data.lower, (data.lower + data.upper) / 2)
    centre = float(share @ seen)
    spread = centre * math.sqrt(share @ np.square(seen / centre - 1)) or centre

    def powers(lives: Floats) -> Floats:
        # Standardised powers give the same equations as raw ones, and better conditioned.
        return np.array([((lives - centre) / spread) ** (k + 1) for k in range(orders)])

    exact, (entries, place) = data.exact, np.unique(data.entry, return_inverse=True)
    known = powers(data.lower[exact]) @ share[exact]
    lower = np.append(data.lower[~exact], entries)
    upper = np.append(data.upper[~exact], np.full(len(entries), np.inf))
    weight = np.append(share[~exact], -np.bincount(place, share))

    def residuals(law: Distribution) -> Floats:
        # Relative to the failures' part, or ever longer lives would seem to be a solution.
        total, size = _expected(law, powers, lower, upper, weight)
        return (known + total) / (1 + size) * data.units / data.failures

    law = solve("moment", model, data, residuals, must_vanish=True)
    return PointEstimate(model, data, "Method of moments", law)


def _checked(data: Any, model: Any) -> tuple[Lifetimes, Model]:
    data = as_lifetimes(data)
    model = GeneralizedExponential() if model is None else require_model(model)
    if model.columns:
        raise GemcmcError(
            f"The classical estimates are for one sample, not for a {model.title} model.",
            "Use model.mle(data).",
        )
    model = model.for_data(data)
    with suppress(UndefinedEstimateError):  # refuses lives that the model cannot produce
        model.require_room_for_mle(data)
    if not data.failures:
        raise UndefinedEstimateError(
            "No unit failed, so there is no classical estimate.",
            "Use sample() or integrate() with proper priors.",
        )
    return data, model


def _plotting_positions(data: Lifetimes, offset: float) -> tuple[Floats, Floats, Floats, float]:
    """Each step's age, its weight, the mean log position of its failures, and the curve's start."""
    from scipy.special import betaln, gammaln

    curve, units = unbroken_survival(data), data.units
    rank = units * (1 - np.append(1.0, curve.survival))
    rise, scale = np.diff(rank), math.log(units + 1 - 2 * offset)
    if curve.method == "Turnbull":
        # The curve is known only where a step ends, and there it is no order statistic.
        kept = (rise > 0) & (curve.survival > 0)
        log_p = np.log(rank[1:] + 0.5 - offset) - scale
        return curve.times[kept], rise[kept], log_p[kept], curve.age
    counted = data.exact & np.isin(data.lower, curve.times)
    counts = np.bincount(np.searchsorted(curve.times, data.lower[counted]), data.counts[counted])
    kept = rise > 0
    counts, step = counts[kept], rise[kept] / counts[kept]
    # Tied failures take evenly spaced ranks, whose logs add up to a ratio of gamma functions.
    first = (rank[:-1][kept] + 0.5 - offset) / step + 0.5
    log_p = np.log(step) + (gammaln(counts) - betaln(first, counts)) / counts - scale
    return curve.times[kept], counts, log_p, curve.age


def _expected(
    law: Distribution, powers: Callable[[Floats], Floats], low: Floats, high: Floats, weight: Floats
) -> tuple[Floats, Floats]:
    """The weighted sum of E[powers | low < life <= high], and the size of the model's own part."""
    total = size = np.zeros(1)
    step = BLOCK // len(_NODES)
    for block in (slice(start, start + step) for start in range(0, len(low), step)):
        spent = hazard_by(law, low[block, None])
        log_beyond = spent - law.cumulative_hazard(high[block, None])
        further = -np.logaddexp(log_beyond, np.log(-np.expm1(log_beyond)) + _LOG_REST)
        values = powers(np.exp(law.log_age_at_hazard(np.log(spent + np.maximum(further, 0.0)))))
        total = total + values @ _WEIGHTS @ weight[block]
        size = size + np.abs(values) @ _WEIGHTS @ np.maximum(-weight[block], 0.0)
    return total, size
