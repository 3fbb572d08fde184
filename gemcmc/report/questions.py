"""What is asked of a fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gemcmc.numerics.arguments import one_of, probability
from gemcmc.numerics.errors import GemcmcError
from gemcmc.report.requirements import Requirement
from gemcmc.results.base import Quantities
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.quantities import MeanLife, Quantile

USUAL_B_LIVES = (0.1, 0.5)


@dataclass(frozen=True, kw_only=True)
class Questions:
    """`quantities` is None if none was named, and `conditions` lists where to ask them.

    `derived` names parameters to give beside those of the model's own summary.
    """

    quantities: Quantities = None
    requirements: Sequence[Requirement] = ()
    conditions: Sequence[Mapping[str, Any]] = ()
    derived: Sequence[str] = ()
    losses: Any = None
    horizon: Any = None
    prob: float = 0.95
    interval: str = "hpd"
    bound: str | None = None
    seed: Any = None
    ks_test: bool = False
    compare_engines: bool = False

    def __post_init__(self) -> None:
        probability("prob", self.prob)
        one_of("interval", self.interval, ("hpd", "equal-tailed"))
        if strays := [each for each in self.conditions if not isinstance(each, Mapping)]:
            raise GemcmcError(
                f"A condition names each column, and {strays[0]!r:.60} does not.",
                "Write at={'temp_c': 130}, or a list of such mappings.",
            )
        if self.bound is not None:
            one_of("bound", self.bound, ("lower", "upper"))

    @property
    def asked(self) -> Quantities:
        usual = [*map(Quantile, USUAL_B_LIVES), MeanLife()]
        return usual if self.quantities is None else self.quantities

    def check_forecast(self, data: Lifetimes) -> None:
        if self.horizon is not None and data.failures == data.units:
            raise GemcmcError(
                "No units are still running, so there is nothing to forecast.",
                "Leave horizon out; Reliability(t) gives the share of new units that survive.",
                "Leave --horizon out; --mission-time gives the share of new units that survive.",
            )
