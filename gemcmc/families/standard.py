"""The usual families of life data analysis. Each has its law in `vocabulary/laws`."""

from typing import Any

from gemcmc.models.exponentiated import ExponentiatedScaleModel
from gemcmc.models.one_sample import ScaleModel
from gemcmc.vocabulary import laws


class Exponential(ExponentiatedScaleModel):
    """F(t) = 1 - exp(-t / scale). It also answers `lam`, which is 1 / scale."""

    standard = laws.EXPONENTIAL

    def __init__(self, *, scale: Any = None) -> None:
        super().__init__(scale=scale)


class Weibull(ExponentiatedScaleModel):
    """F(t) = 1 - exp(-(t / scale) ** beta). It also answers `lam`, which is scale ** -beta."""

    standard = laws.WEIBULL

    def __init__(self, *, beta: Any = None, scale: Any = None) -> None:
        super().__init__(beta=beta, scale=scale)


class LogNormal(ScaleModel):
    """Log life is normal with the standard deviation `sigma`, and `scale` is the median life."""

    standard = laws.LOGNORMAL

    def __init__(self, *, sigma: Any = None, scale: Any = None) -> None:
        super().__init__(sigma=sigma, scale=scale)


class LogLogistic(ScaleModel):
    """F(t) = 1 / (1 + (t / scale) ** -beta), so `scale` is the median life."""

    standard = laws.LOGLOGISTIC

    def __init__(self, *, beta: Any = None, scale: Any = None) -> None:
        super().__init__(beta=beta, scale=scale)


class Gamma(ScaleModel):
    """The gamma distribution with the shape `alpha`, whose mean life is alpha × scale."""

    standard = laws.GAMMA

    def __init__(self, *, alpha: Any = None, scale: Any = None) -> None:
        super().__init__(alpha=alpha, scale=scale)
