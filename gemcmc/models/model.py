"""The four engines, as methods of a model."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.engines.lindley.expansion import correction_rules
from gemcmc.engines.mle.peak import TargetPeak, highest_peak
from gemcmc.engines.quadrature.grids import MOST_AXES, Quadrature
from gemcmc.engines.quadrature.surface import TargetSurface
from gemcmc.engines.sampling import automatic
from gemcmc.engines.sampling.chains import Plan
from gemcmc.engines.sampling.quasi_monte_carlo import points_on_grid, weighted_points
from gemcmc.engines.sampling.rays import FittedPosterior
from gemcmc.models import simulation
from gemcmc.models.side_by_side import side_by_side
from gemcmc.numerics import limits
from gemcmc.numerics.arguments import generator, integer_seed, one_of, positive_number, whole_number
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, UndefinedEstimateError, warn
from gemcmc.numerics.logmath import quiet
from gemcmc.numerics.progress import progress_wanted, working
from gemcmc.results.base import Quantities
from gemcmc.results.exact import ExactPosterior, GridPosterior, WeightedPosterior
from gemcmc.results.grid import Probed
from gemcmc.results.lindley import LindleyApproximation
from gemcmc.results.maximum_likelihood import LikelihoodPeak, MaximumLikelihood
from gemcmc.results.samples import Run, Samples
from gemcmc.targets.coordinates import Coordinates
from gemcmc.targets.joint_priors import require_joint_priors_to_hold
from gemcmc.targets.late_entry import require_entry_within_reach
from gemcmc.targets.likelihood import Likelihood
from gemcmc.targets.target import Target
from gemcmc.targets.unruled_shapes import require_unruled_shapes_to_be_held
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes, as_lifetimes
from gemcmc.vocabulary.losses import LossLike
from gemcmc.vocabulary.priors import Prior
from gemcmc.vocabulary.schemes import Complete, Scheme
from gemcmc.vocabulary.spec import Logs, ModelSpec

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("auto", "gibbs", "nuts")
_WIDEST_REFIT = 5.0  # a standard error this large may be a ridge, and calls for the full search

Start = Mapping[str, float]


class Model(ModelSpec):
    """The base of every model that can be fitted.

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
            method: "auto" is the fastest exact sampler for the problem. "gibbs" is Kundu and
                Gupta's, for GE, EW and the Weibull. "nuts" follows gradients.
            chains: How many chains, each with its own random stream.
            draws: How many draws to keep from each chain.
            warmup: Steps to discard first: by default 1,000 for Gibbs, 100 for Metropolis, and
                for NUTS as many as it needs to adapt.
                Independent draws need neither this nor thinning, and ignore both.
            thin: Keep one step in this many.
            init: Gibbs's starting values by name, for all chains or as a list with one for each.
                Whatever is left out starts at a random, overdispersed value.
            seed: Anything that `numpy.random.default_rng` takes.
            threads: How many Gibbs chains run at once. It does not affect the draws.
            progress: Show a bar on standard error once a run passes two seconds.
        """
        method, data = one_of("method", method, METHODS), as_lifetimes(data)
        plan = Plan(
            chains=whole_number("chains", chains),
            draws=whole_number("draws", draws),
            warmup=None if warmup is None else whole_number("warmup", warmup, least=0),
            thin=whole_number("thin", thin),
            seed=integer_seed(seed),
            threads=None if threads is None else whole_number("threads", threads),
            progress=progress,
            digest=_digest(data, self.columns),
        )
        limits.CHAINS.check(plan.chains)
        limits.DRAWS.check(plan.chains * plan.draws)
        limits.STEPS.check((plan.warmup or 0) + plan.draws * plan.thin)
        model = self.for_data(data)
        starts = model._starts(init, plan.chains)
        if method == "gibbs":
            run, probed = model._gibbs(data, plan, starts)
        else:
            if init is not None:
                fixes = "It applies to method='gibbs'.", "It applies to --method gibbs."
                warn(GemcmcWarning("The start was not used: this sampler needs none.", *fixes))
            with progress_wanted(progress), working("Sampling"):
                run, probed = (model._nuts if method == "nuts" else model._auto)(data, plan)
        settings = {
            "method": method,
            "chains": plan.chains,
            "draws": plan.draws,
            "warmup": run.warmup,
            "thin": plan.thin,
            "init": starts if init is not None and method == "gibbs" else None,
            "seed": plan.seed,
        }
        return Samples(model, data, run, settings, probed)

    @quiet
    @working("Integrating")
    def integrate(self, data: Any) -> ExactPosterior:
        """Exact Bayes: by quadrature up to three parameters, and quasi-Monte Carlo above that."""
        model = self.for_data(data := as_lifetimes(data))
        return model._integrate(data)

    @quiet
    @working("Maximising")
    def lindley(self, data: Any) -> LindleyApproximation:
        """Lindley's approximation, which needs both an MLE and a proper posterior."""
        model = self.for_data(data := as_lifetimes(data))
        stencil = model._peak(data).stencil
        model.require_proper_posterior(data)
        return LindleyApproximation(model, data, stencil, correction_rules(model, stencil))

    @quiet
    @working("Maximising")
    def mle(self, data: Any) -> MaximumLikelihood:
        """Maximum likelihood. The priors play no part."""
        model = self.for_data(data := as_lifetimes(data))
        return MaximumLikelihood(model, data, model._peak(data))

    def compare_engines(
        self,
        data: Any,
        quantities: Quantities = None,
        *,
        samples: Samples | None = None,
        prob: float = 0.95,
        seed: Any = None,
        loss: LossLike = None,
    ) -> "pd.DataFrame":
        """Exact Bayes, draws, Lindley and the MLE side by side.

        `distance` is each estimate less the exact one, and `distance_in_mcse` the same for the
        draws in Monte Carlo standard errors. Without `samples`, the Gibbs sampler is run
        where it serves the model, and otherwise the default one. `loss` is that of the three
        Bayes estimates; by default they are means.
        """
        data = as_lifetimes(data)
        if samples is None:
            samples = self.sample(data, method="gibbs" if self._has_gibbs else "auto", seed=seed)
        elif samples.data != data or repr(samples.model) != repr(self):
            raise GemcmcError(
                "The samples come from another model or other data.",
                "Call samples.model.compare_engines(samples.data, samples=samples).",
            )
        others = {"lindley": lambda: self.lindley(data), "mle": lambda: self.mle(data)}
        return side_by_side(self.integrate(data), samples, others, quantities, prob, loss)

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
        logs = {name: prior.draw_logs(rng, size)[:, None] for name, prior in self.priors.items()}
        return self.law(logs | self.draw_latent(logs, rng))

    def prior_predictive(self, size: int = 1000, *, units: int = 1, seed: Any = None) -> Any:
        """Lifetimes with the shape (size, units); each row shares one draw from the priors."""
        limits.POINTWISE.check(whole_number("size", size) * whole_number("units", units))
        rng = np.random.default_rng(integer_seed(seed))
        return self.sample_prior(size, seed=rng).rvs((int(size), int(units)), rng)

    def simulate(
        self,
        truth: Mapping[str, Any] | None = None,
        n: int | None = None,
        *,
        design: Any = None,
        scheme: Scheme | None = None,
        seed: Any = None,
    ) -> Lifetimes:
        """One life test drawn from the model, as data that it can be fitted to.

        Args:
            truth: Each free parameter's value, or a proper prior to draw it from. By default they
                are drawn from the model's own priors.
            n: The number of units, which take the design's rows in turn; by default, one each.
            design: The conditions to test at, as a DataFrame or a mapping of columns.
            scheme: A test plan from `gemcmc.schemes`; by default, every unit runs until it fails.
            seed: Anything that `numpy.random.default_rng` takes.
        """
        if not (truth is None or isinstance(truth, Mapping)):
            raise GemcmcError(
                f"{truth!r:.80} does not describe the true parameters.",
                "Give a mapping from each parameter to its value, and the number of units as n=.",
            )
        units, rng = simulation.units_of(n, design), generator(seed)
        scheme = simulation.require_scheme(Complete() if scheme is None else scheme, units.rows)
        model = simulation.for_units(self, units, truth or ())
        source, names = simulation.source_of(
            model, truth := model.priors if truth is None else truth
        )
        given = {**model.known, **truth}
        values = {name: simulation.true_value(source, name, given[name]) for name in names}
        logs = simulation.drawn_logs(source, values, rng)
        return simulation.observe(source, logs, units, scheme, rng)

    def likelihood(self, data: Lifetimes) -> Likelihood:
        return Likelihood(self.whole, data)

    def coordinates(self, data: Lifetimes, priors: Mapping[str, Prior]) -> Coordinates:
        """`priors` is empty for the MLE, which no prior's support may confine."""
        return Coordinates(self.free, priors)

    def target(self, data: Lifetimes) -> Target:
        """The posterior, as the engines see it."""
        coordinates, remedy = self.coordinates(data, self.priors), partial(self.remedy, data)
        return Target(self.likelihood(data), coordinates, self.log_prior, remedy=remedy)

    def likelihood_target(self, data: Lifetimes) -> Target:
        return Target(self.likelihood(data), self.coordinates(data, {}))

    def remedy(self, data: Lifetimes) -> GemcmcError | None:
        """An error whose fix is to give proper priors, if any prior is improper."""
        improper = [name for name, prior in self.priors.items() if not prior.is_proper]
        fix = f"Give a proper prior for {' and '.join(improper)}."
        return GemcmcError("", fix) if improper else None

    @quiet
    def log_marginal_likelihood(self, data: Lifetimes) -> float:
        """The log of the posterior's mass. Under improper priors only differences mean anything."""
        return self.for_data(data)._integrate(data)._log_mass

    @quiet
    def peak(
        self,
        data: Lifetimes,
        penalties: Mapping[str, Prior] | None = None,
        start: Logs | None = None,
    ) -> dict[str, float]:
        """The logs at the highest likelihood, times any penalties; quick from a start nearby."""
        if not penalties and start is None:
            return self._peak(data).logs
        self.require_room_for_mle(data)
        target = self.likelihood_target(data)
        if penalties:
            target = replace(target, penalty=partial(_log_density, penalties))
        top = (
            None if start is None else target.climb(target.coordinates.position(start), None, 1e-7)
        )
        if top is None or not top.is_confirmed or top.covariance.max() > _WIDEST_REFIT**2:
            top = target.climb(highest_peak(target := target.shortened()).position, None, 1e-7)
        return {name: float(log[0]) for name, log in target.logs(top.position[:, None]).items()}

    @property
    def complete_peaks(self) -> Callable[[Any], dict[str, Any]] | None:
        """A quicker `peak` for many complete samples, one in each row, if the model has one.

        It gives NaN for a sample that it cannot settle.
        """
        return None

    def _posterior(self, data: Lifetimes) -> Target:
        self.require_proper_posterior(data)
        target = self.target(data).shortened()
        if self.has_joint_prior:
            require_joint_priors_to_hold(target)
        require_entry_within_reach(target)
        require_unruled_shapes_to_be_held(target)
        return target

    def _auto(self, data: Lifetimes, plan: Plan) -> tuple[Run, Probed]:
        return automatic.sample(self._posterior(data), plan)

    def _nuts(self, data: Lifetimes, plan: Plan) -> tuple[Run, Probed]:
        probed = self._probed(data)
        return automatic.by_nuts(self.target(data).shortened(), plan), probed

    def _gibbs(self, data: Lifetimes, plan: Plan, starts: Sequence[Start]) -> tuple[Run, Probed]:
        raise GemcmcError(
            f"Kundu and Gupta's Gibbs sampler does not serve the {self.title} model.",
            "Use the default method, which is exact and quicker, or method='nuts'.",
            "Use --method auto, which is exact and quicker, or --method nuts.",
        )

    @property
    def _has_gibbs(self) -> bool:
        return False

    def _probed(self, data: Lifetimes) -> Probed:
        """What judges draws and their expectations."""
        return automatic.explore(self._posterior(data))

    def _integrate(self, data: Lifetimes) -> ExactPosterior:
        target = self._posterior(data)
        if target.size <= MOST_AXES:
            quadrature = Quadrature(TargetSurface(target))
            quadrature.warn_of_unseen_peaks()
            return GridPosterior(self, data, quadrature, partial(points_on_grid, quadrature))
        fitted = FittedPosterior(target)
        fitted.require_tails_to_fall()
        return WeightedPosterior(self, data, weighted_points(fitted), fitted)

    def _peak(self, data: Lifetimes) -> LikelihoodPeak:
        self.require_room_for_mle(data)
        return TargetPeak(self.likelihood_target(data))

    @quiet
    def _restore(self, data: Lifetimes, run: Run, settings: Mapping[str, Any]) -> Samples:
        """Saved draws, with what judges their expectations."""
        return Samples(self, data, run, settings, self._probed(data))

    @property
    def _startable(self) -> tuple[str, ...]:
        return self.free

    def _starts(self, init: Any, chains: int) -> list[dict[str, float]]:
        given = [init or {}] * chains if init is None or isinstance(init, Mapping) else init
        is_listed = isinstance(given, Sequence) and all(isinstance(s, Mapping) for s in given)
        if not is_listed or len(given) != chains:
            raise GemcmcError(
                f"init must be one mapping, or a list with one for each of the {chains} chains.",
                f"For two chains: init=[{{{self.free[0]!r}: 4}}, {{{self.free[0]!r}: 8}}].",
                "Give one start for all chains, or one for each.",
            )
        return [
            {
                one_of("A name in init", name, self._startable): positive_number(
                    f"The start of {name}", value
                )
                for name, value in start.items()
            }
            for start in given
        ]


def _log_density(priors: Mapping[str, Prior], logs: Logs) -> Any:
    return sum(prior.log_density(logs[name]) for name, prior in priors.items())


def _digest(data: Lifetimes, columns: Sequence[str]) -> int:
    digest = 0
    used = [data.covariates[name] for name in columns if name in data.covariates]
    for column in (data.lower, data.upper, data.counts, data.entry, *used):
        is_text = column.dtype == object
        content = repr(column[:1000].tolist()).encode() if is_text else column.tobytes()
        digest = zlib.crc32(content, digest)
    return digest
