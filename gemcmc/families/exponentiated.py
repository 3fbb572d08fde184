"""The three families."""

from typing import Any, ClassVar

from gemcmc.models.model import Model
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, warn
from gemcmc.vocabulary.priors import (
    Gamma,
    LogNormal,
    describe_frozen,
    is_frozen_continuous,
    require_one_valid_distribution,
)
from gemcmc.vocabulary.time_scales import BaselineTimeScale

_JEFFREYS = Gamma.jeffreys()
_MOST_BELOW_ZERO = 1e-6


class GeneralizedExponential(Model):
    """F(x) = (1 - exp(-lam x)) ** alpha.

    Each parameter takes a prior, or a number if it is known. The defaults are 1/alpha and 1/lam.
    """

    defaults: ClassVar = {"alpha": _JEFFREYS, "lam": _JEFFREYS}

    def __init__(self, *, alpha: Any = None, lam: Any = None) -> None:
        super().__init__(alpha=alpha, lam=lam)


class ExponentiatedWeibull(Model):
    """F(x) = (1 - exp(-lam x ** beta)) ** alpha. With `alpha=1` it is the Weibull.

    Each parameter takes a prior, or a number if it is known. The shapes default to log-normals
    about 1, with sigma 3 for alpha and 1.5 for beta, since 1/alpha and 1/beta would make the
    posterior improper. The default for lam is 1/lam, so the time unit does not matter.
    """

    defaults: ClassVar = {
        "alpha": LogNormal(median=1, sigma=3),
        "lam": _JEFFREYS,
        "beta": LogNormal(median=1, sigma=1.5),
    }

    def __init__(self, *, alpha: Any = None, lam: Any = None, beta: Any = None) -> None:
        super().__init__(alpha=alpha, lam=lam, beta=beta)


class ReversedHazard(Model):
    """F(x) = baseline.cdf(x) ** alpha, for a frozen continuous SciPy distribution.

    The default prior is 1/alpha. With complete data and a gamma prior, the posterior is a gamma.
    """

    defaults: ClassVar = {"alpha": _JEFFREYS}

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

    def record(self) -> dict[str, Any]:
        return {"baseline": self.baseline, **super().record()}

    def _positional(self) -> list[str]:
        return [describe_frozen(self.baseline)]
