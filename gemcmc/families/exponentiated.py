"""The papers' families, of the form F = G ** alpha."""

from types import MappingProxyType
from typing import Any

from gemcmc.models.exponentiated import ExponentiatedModel, RateOrScaleModel
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, warn
from gemcmc.vocabulary import laws
from gemcmc.vocabulary.priors import (
    Gamma,
    describe_frozen,
    is_frozen_continuous,
    require_one_valid_distribution,
)
from gemcmc.vocabulary.time_scales import BaselineTimeScale

_JEFFREYS = Gamma.jeffreys()
_MOST_BELOW_ZERO = 1e-6


class GeneralizedExponential(RateOrScaleModel):
    """F(x) = (1 - exp(-lam x)) ** alpha.

    Each parameter takes a prior, or a number if it is known. The defaults are 1/alpha and 1/lam.
    `scale`, which is 1 / lam, may be given in place of lam.
    """

    standard = laws.GENERALIZED_EXPONENTIAL
    defaults = MappingProxyType({**standard.shapes, "lam": _JEFFREYS})

    def __init__(self, *, alpha: Any = None, lam: Any = None, scale: Any = None) -> None:
        super().__init__(alpha=alpha, lam=lam, scale=scale)


class ExponentiatedWeibull(RateOrScaleModel):
    """F(x) = (1 - exp(-lam x ** beta)) ** alpha. With `alpha=1` it is the Weibull.

    Each parameter takes a prior, or a number if it is known. The shapes default to log-normals
    about 1, with sigma 3 for alpha and 1.5 for beta, since 1/alpha and 1/beta would make the
    posterior improper. The default for lam is 1/lam, so the time unit does not matter.
    `scale`, which is lam ** (-1 / beta), may be given in place of lam.
    """

    standard = laws.EXPONENTIATED_WEIBULL
    defaults = MappingProxyType(
        {"alpha": standard.shapes["alpha"], "lam": _JEFFREYS, "beta": standard.shapes["beta"]}
    )

    def __init__(
        self, *, alpha: Any = None, lam: Any = None, beta: Any = None, scale: Any = None
    ) -> None:
        super().__init__(alpha=alpha, lam=lam, beta=beta, scale=scale)


class ReversedHazard(ExponentiatedModel):
    """F(x) = baseline.cdf(x) ** alpha, for a frozen continuous SciPy distribution.

    The default prior is 1/alpha. With complete data and a gamma prior, the posterior is a gamma.

    If the baseline has mass below 0, mean lives and B-lives count those lives as 0.
    """

    title = "proportional reversed hazard"
    defaults = MappingProxyType({"alpha": _JEFFREYS})

    def __init__(self, baseline: Any, *, alpha: Any = None) -> None:
        if not is_frozen_continuous(baseline):
            raise GemcmcError(
                f"The baseline {baseline!r:.80} is not a frozen continuous SciPy distribution.",
                "Call the family with its arguments, as in scipy.stats.lognorm(0.5, scale=60).",
            )
        require_one_valid_distribution("The baseline", baseline)
        if (below_zero := baseline.cdf(0.0)) > _MOST_BELOW_ZERO:
            warn(
                GemcmcWarning(
                    f"The baseline gives negative lives the probability {below_zero:.2g}. "
                    "Mean lives and B-lives count them as failures at the age 0.",
                    "If none can fail so, use a baseline that starts at 0, such as truncnorm.",
                )
            )
        super().__init__(alpha=alpha)
        self.baseline, self.time_scale = baseline, BaselineTimeScale(baseline)
        self.formula = f"F(t) = G(t)^alpha, where G is {describe_frozen(baseline)}"

    def record(self) -> dict[str, Any]:
        return {"baseline": self.baseline, **super().record()}

    def _positional(self) -> list[str]:
        return [describe_frozen(self.baseline)]
