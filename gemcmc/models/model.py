"""The four engines, as methods of a model."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.engines.exponentiated import independence, inversion
from gemcmc.engines.exponentiated.mle import ExponentiatedPeak
from gemcmc.engines.exponentiated.preparing import prepare
from gemcmc.engines.lindley.expansion import correction_rules
from gemcmc.engines.sampling.chains import Plan
from gemcmc.models.side_by_side import side_by_side
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import integer_seed, one_of, positive_number, whole_number
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, UndefinedEstimateError, warn
from gemcmc.numerics.logmath import quiet
from gemcmc.results.base import Quantities
from gemcmc.results.exact import ExactPosterior
from gemcmc.results.lindley import LindleyApproximation
from gemcmc.results.maximum_likelihood import MaximumLikelihood
from gemcmc.results.samples import Run, Samples
from gemcmc.targets.exponentiated.existence import require_proper_posterior
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes, as_lifetimes
from gemcmc.vocabulary.spec import ModelSpec

if TYPE_CHECKING:
    import pandas as pd

Start = Mapping[str, float]


class Model(ModelSpec):
    """The base of the three families.

    Every method takes `Lifetimes`, or a list, array, Series or `scipy.stats.CensoredData`.
    """

    @quiet
    def sample(
        self,
        data: Any,
        *,
        method: str = "auto",
        chains: int = 4,
        draws: int = 5000,
        warmup: int | None = None,
        thin: int = 1,
        init: Start | Sequence[Start] | None = None,
        seed: Any = None,
        threads: int | None = None,
        progress: bool = True,
    ) -> Samples:
        """Draw from the posterior.

        Args:
            data: The lifetimes.
            method: "gibbs" is Kundu and Gupta's sampler; "auto" is the fastest exact one.
            chains: How many chains, each with its own random stream.
            draws: How many draws to keep from each chain.
            warmup: Steps to discard first: by default 1,000 for Gibbs and 100 for Metropolis.
                Independent draws need neither this nor thinning, and ignore both.
            thin: Keep one step in this many.
            init: Gibbs's starting values by name, for all chains or as a list with one for each.
                Whatever is left out starts at a random, overdispersed value.
            seed: Anything that `numpy.random.default_rng` takes.
            threads: How many Gibbs chains run at once. It does not affect the draws.
            progress: Show a bar on standard error once a run passes two seconds.
        """
        method, data = one_of("method", method, ("auto", "gibbs")), as_lifetimes(data)
        plan = Plan(
            chains=whole_number("chains", chains),
            draws=whole_number("draws", draws),
            warmup=None if warmup is None else whole_number("warmup", warmup, least=0),
            thin=whole_number("thin", thin),
            seed=integer_seed(seed),
            threads=None if threads is None else whole_number("threads", threads),
            progress=progress,
        )
        limits.CHAINS.check(plan.chains)
        limits.DRAWS.check(plan.chains * plan.draws)
        limits.STEPS.check((plan.warmup or 0) + plan.draws * plan.thin)
        starts = self._starts(init, plan.chains)
        quadrature = prepare(self, data)
        if method == "gibbs":
            from gemcmc.engines.exponentiated import gibbs

            logs = [{name: math.log(value) for name, value in start.items()} for start in starts]
            run = gibbs.sample(quadrature, plan, logs)
        else:
            if init is not None:
                fixes = "It applies to method='gibbs'.", "It applies to --method gibbs."
                warn(GemcmcWarning("The start was not used: this sampler needs none.", *fixes))
            independent = (
                inversion.sample(quadrature, plan) if inversion.applies(quadrature) else None
            )
            run = independent or independence.sample(quadrature, plan)
        settings = {
            "method": method,
            "chains": plan.chains,
            "draws": plan.draws,
            "warmup": run.warmup,
            "thin": plan.thin,
            "init": starts if init is not None and method == "gibbs" else None,
            "seed": plan.seed,
        }
        return Samples(self, data, run, settings, quadrature)

    @quiet
    def integrate(self, data: Any) -> ExactPosterior:
        """Exact Bayes, by numerical integration."""
        data = as_lifetimes(data)
        return ExactPosterior(self, data, prepare(self, data))

    def lindley(self, data: Any) -> LindleyApproximation:
        """Lindley's approximation, which needs both an MLE and a proper posterior."""
        data = as_lifetimes(data)
        stencil = ExponentiatedPeak(self, data).stencil
        require_proper_posterior(self, ExponentiatedLikelihood.of(data, self.time_scale))
        return LindleyApproximation(self, data, stencil, correction_rules(self, stencil))

    def mle(self, data: Any) -> MaximumLikelihood:
        """Maximum likelihood. The priors play no part."""
        data = as_lifetimes(data)
        return MaximumLikelihood(self, data, ExponentiatedPeak(self, data))

    def compare_engines(
        self,
        data: Any,
        quantities: Quantities = None,
        *,
        samples: Samples | None = None,
        prob: float = 0.95,
        seed: Any = None,
    ) -> "pd.DataFrame":
        """Exact Bayes, draws, Lindley and the MLE side by side.

        `distance` is each estimate less the exact one, and `distance_in_mcse` the same for the
        draws in Monte Carlo standard errors. Without `samples`, the Gibbs sampler is run.
        """
        data = as_lifetimes(data)
        if samples is None:
            samples = self.sample(data, method="gibbs", seed=seed)
        elif samples.data != data or repr(samples.model) != repr(self):
            raise GemcmcError(
                "The samples come from another model or other data.",
                "Call samples.model.compare_engines(samples.data, samples=samples).",
            )
        others = {"lindley": lambda: self.lindley(data), "mle": lambda: self.mle(data)}
        return side_by_side(self.integrate(data), samples, others, quantities, prob)

    @quiet
    def sample_prior(self, size: int = 1000, *, seed: Any = None) -> Distribution:
        """The lifetime distribution at `size` draws from the priors, with the shape (size, 1)."""
        limits.DRAWS.check(size := whole_number("size", size))
        improper = [name for name, prior in self.priors.items() if not prior.is_proper]
        if improper:
            raise UndefinedEstimateError(
                f"The prior on {' and '.join(improper)} is improper, so it cannot be drawn from.",
                "Give a proper one, such as Gamma.from_interval(low, high).",
            )
        rng = np.random.default_rng(integer_seed(seed))
        return self.law({name: p.draw_logs(rng, size)[:, None] for name, p in self.priors.items()})

    def prior_predictive(self, size: int = 1000, *, units: int = 1, seed: Any = None) -> Any:
        """Lifetimes with the shape (size, units); each row shares one draw from the priors."""
        limits.POINTWISE.check(whole_number("size", size) * whole_number("units", units))
        rng = np.random.default_rng(integer_seed(seed))
        return self.sample_prior(size, seed=rng).rvs((int(size), int(units)), rng)

    @quiet
    def _restore(self, data: Lifetimes, run: Run, settings: Mapping[str, Any]) -> Samples:
        """Saved draws, with the quadrature that judges their expectations."""
        return Samples(self, data, run, settings, prepare(self, data))

    def _starts(self, init: Any, chains: int) -> list[dict[str, float]]:
        given = [init or {}] * chains if init is None or isinstance(init, Mapping) else init
        is_listed = isinstance(given, Sequence) and all(isinstance(s, Mapping) for s in given)
        if not is_listed or len(given) != chains:
            raise GemcmcError(
                f"init must be one mapping, or a list with one for each of the {chains} chains.",
                "For two chains: init=[{'alpha': 4, 'lam': 0.01}, {'alpha': 8, 'lam': 0.1}].",
                "Give one start for all chains, or one for each.",
            )
        return [
            {
                one_of("A name in init", name, self.free): positive_number(
                    f"The start of {name}", value
                )
                for name, value in start.items()
            }
            for start in given
        ]
