"""For each Gibbs kernel, a model and a test plan under which a sweep takes that kernel.

Known parameters switch the other kernels off, so that a correct one cannot mask a faulty one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import stats

import gemcmc as gm
from gemcmc.engines.exponentiated.gibbs.preparation import steps_for
from gemcmc.engines.exponentiated.gibbs.trace import PARAMETERS
from gemcmc.results.samples import Samples
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood

GAMMA, WIDE_GAMMA = stats.gamma(3, scale=0.4), stats.gamma(1.5, scale=1.2)
LOG_NORMAL, NARROW = stats.lognorm(0.6, scale=1.2), stats.lognorm(0.35, scale=1.3)


@dataclass(frozen=True)
class Kernel:
    """Each of `parameters` is a known value or a SciPy prior on the whole positive line.

    `steps` names all that a sweep must do, as `steps_taken` reports it.
    """

    parameters: Mapping[str, Any]
    steps: set[str]
    scheme: gm.schemes.Scheme = field(default_factory=gm.schemes.Complete)
    units: int = 6
    sweeps: int = 400  # on each data set


class PartlyInspected(gm.schemes.Scheme):
    """Lives are drawn only beside exact failures, so a third of the units are timed."""

    def __init__(self, ages: list[float]) -> None:
        self.edges = np.array([0.0, *ages, np.inf])

    def observe(self, law: gm.Distribution, n: int, rng: Any) -> gm.Lifetimes:
        lives = law.rvs(n, rng)
        found, is_timed = np.searchsorted(self.edges, lives), np.arange(n) % 3 == 0
        lower, upper = (np.where(is_timed, lives, self.edges[at]) for at in (found - 1, found))
        return gm.Lifetimes.from_intervals(lower, upper)


_RIGHT, _LEFT = gm.schemes.TypeII(3), gm.schemes.LeftCensoring(0.6)
_INTERVALS = PartlyInspected([0.02, 0.5, 1.5, 6.0])
_LATE = gm.schemes.LateEntry(1.0, follow_up=2.0)

KERNELS = {
    "beta's slice, shearing lam and alpha": Kernel(
        {"alpha": LOG_NORMAL, "lam": LOG_NORMAL, "beta": NARROW},
        {"slice alpha", "slice lam", "slice beta"},
    ),
    "the whole sweep for EW": Kernel(
        {"alpha": GAMMA, "lam": GAMMA, "beta": NARROW},
        {"slice lam", "slice beta", "lives", "gamma", "adaptive", "ge-envelope"},
        _RIGHT,
    ),
    "the whole sweep for GE": Kernel(
        {"alpha": WIDE_GAMMA, "lam": GAMMA}, {"gamma", "adaptive", "ge-envelope"}
    ),
    "alpha's gamma": Kernel({"alpha": WIDE_GAMMA, "lam": 1.3}, {"gamma"}),
    "alpha's gamma, with no lives drawn": Kernel(
        {"alpha": WIDE_GAMMA, "lam": 1.3}, {"gamma"}, gm.schemes.LeftCensoring(5.0)
    ),
    "lam by adaptive rejection": Kernel({"alpha": 2.5, "lam": GAMMA}, {"adaptive"}),
    # An envelope that is 5% too low moves the variance by only about 1%, so this needs many sweeps.
    "lam under a GE envelope": Kernel({"alpha": 0.5, "lam": GAMMA}, {"ge-envelope"}, sweeps=5000),
    "lam under a GE envelope of shape below 1": Kernel(
        {"alpha": 0.1, "lam": stats.gamma(0.5)}, {"ge-envelope"}, units=3
    ),
    "lam by adaptive rejection in logs": Kernel(
        {"alpha": 0.7, "lam": GAMMA}, {"adaptive-in-logs"}, units=2500, sweeps=80
    ),
    "right-censored lives": Kernel({"alpha": 1.8, "lam": GAMMA}, {"lives", "adaptive"}, _RIGHT),
    "left-censored lives": Kernel({"alpha": GAMMA, "lam": 1.3}, {"lives", "gamma"}, _LEFT, 10),
    "interval-censored lives": Kernel(
        {"alpha": 0.7, "lam": GAMMA}, {"lives", "ge-envelope"}, _INTERVALS
    ),
    "alpha's slice": Kernel({"alpha": LOG_NORMAL, "lam": 1.3}, {"slice alpha"}, _RIGHT),
    "lam's slice": Kernel({"alpha": 1.8, "lam": LOG_NORMAL}, {"slice lam"}, _INTERVALS),
    "lam's slice, on a tabulated prior": Kernel(
        {"alpha": 0.7, "lam": stats.invgamma(5, scale=4)}, {"slice lam"}
    ),
    "lam's slice, shearing alpha": Kernel(
        {"alpha": GAMMA, "lam": GAMMA}, {"slice alpha", "slice lam"}, _LATE
    ),
    "beta's slice": Kernel({"alpha": 1.8, "lam": 1.3, "beta": NARROW}, {"slice beta"}, _LEFT),
}


def steps_taken(fit: Samples) -> set[str]:
    """From the sampler's steps for these data, and from the routes that it recorded."""
    steps = steps_for(fit.model, ExponentiatedLikelihood.of(fit.data))
    sliced = {f"slice {name}" for name, on in zip(PARAMETERS, steps.slices, strict=True) if on}
    drawn = {"gamma": steps.draws_alpha, "lives": steps.completes and not fit.data.is_complete}
    routes = set(fit.routes) - {"known", "slice"}
    return sliced | routes | {step for step, on in drawn.items() if on}
