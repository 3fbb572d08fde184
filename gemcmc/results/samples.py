"""The result of `sample`."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from gemcmc.numerics import limits
from gemcmc.numerics.arguments import probability
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import ConvergenceWarning, SparseTailWarning, warn
from gemcmc.numerics.logmath import quiet
from gemcmc.results import diagnostics, tables
from gemcmc.results.agreement import disagreement
from gemcmc.results.base import Quantities
from gemcmc.results.draw_belief import DrawBelief
from gemcmc.results.exact import GridPosterior
from gemcmc.results.grid import Grids, Probed
from gemcmc.results.posterior import Posterior
from gemcmc.results.tails import TailCheck, share_beyond_reach
from gemcmc.vocabulary.belief import Term
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.losses import LossLike, SquaredError, as_loss
from gemcmc.vocabulary.quantities import Parameter, Quantity, QuantityLike, as_quantity, as_spelt
from gemcmc.vocabulary.spec import Logs, ModelSpec

if TYPE_CHECKING:
    import pandas as pd

# How the Gibbs sampler drew the rate. `sample_stats["route"]` holds positions in this list, and
# saved fits do too, so it may only grow at its end.
ROUTES = ("known", "adaptive", "ge-envelope", "adaptive-in-logs", "slice")

_BATCHES = 32
_MOST_UNSEEN_SHARE = 0.03


@dataclass(frozen=True)
class Run:
    """What a sampler hands over. Arrays have the shape (chain, draw)."""

    sampler: str
    logs: dict[str, Floats]
    stats: dict[str, Any]
    acceptance_rate: float
    warmup: int


class _ByName(Mapping[str, Floats]):
    """Lists some of a model's parameters, and gives any of them when asked."""

    def __init__(
        self, listed: tuple[str, ...], others: tuple[str, ...], draws: Callable[[str], Floats]
    ) -> None:
        self._listed, self._others, self._draws = listed, others, draws

    def __getitem__(self, name: str) -> Floats:
        name = as_spelt(name, self._others) if isinstance(name, str) else name
        if name not in self._listed and name not in self._others:
            raise KeyError(name)
        return self._draws(name)

    def __contains__(self, name: object) -> bool:
        return name in self._listed

    def __iter__(self) -> Iterator[str]:
        return iter(self._listed)

    def __len__(self) -> int:
        return len(self._listed)

    def __repr__(self) -> str:
        return repr(dict(self))


class Samples(Posterior):
    """Posterior draws.

    Attributes:
        sampler: "gibbs", "independent", "independence-metropolis", "mixture-metropolis" or "nuts".
        acceptance_rate: The share of proposals that were accepted.
        sample_stats: What the sampler did for each draw, with the shape (chain, draw): for Gibbs,
            the rate's "route" and its number of "proposals"; for NUTS, ArviZ's usual ones,
            such as "diverging"; otherwise whether it was "accepted".
        settings: The arguments of `sample` that repeat the run, the seed among them.
    """

    engine = "sample"

    def __init__(
        self,
        model: ModelSpec,
        data: Lifetimes,
        run: Run,
        settings: Mapping[str, Any],
        probed: Probed,
    ) -> None:
        super().__init__(model, data)
        self.sampler, self.acceptance_rate = run.sampler, run.acceptance_rate
        self.sample_stats, self.settings = run.stats, dict(settings)
        self._logs, self._probed = run.logs, probed
        self._diagnosed: dict[str, diagnostics.Diagnostics] = {}
        self._complaints: list[ConvergenceWarning | None] = []
        for log in run.logs.values():
            log.flags.writeable = False

    @property
    def method(self) -> str:
        chains, draws = self._logs[self.model.free[0]].shape
        return (
            f"{chains} × {draws:,} draws from the {self.sampler} sampler, "
            f"acceptance {self.acceptance_rate:.0%}, seed {self.seed}"
        )

    @property
    def seed(self) -> int:
        """The integer seed that repeats these draws."""
        return self.settings["seed"]

    @property
    def draws(self) -> Mapping[str, Floats]:
        """The parameters of the summary, each with the shape (chain, draw)."""
        return _ByName(self.model.reported, self.model.names, self.values)

    @property
    def log_draws(self) -> Mapping[str, Floats]:
        """The free parameters on unbounded scales: for a positive one, its log."""
        return _ByName(tuple(self._logs), self.model.names, self._log_draws)

    @property
    def routes(self) -> dict[str, float]:
        """The share of Gibbs draws that took each route to the rate; empty for other samplers.

        `sample_stats["route"]` numbers them: 0 known, 1 adaptive rejection, 2 the GE envelope, 3
        adaptive rejection in logs, and 4 a slice step.
        """
        taken = np.ravel(self.sample_stats.get("route", np.empty(0, int)))
        counts = np.bincount(taken, minlength=len(ROUTES))
        return {name: float(n / len(taken)) for name, n in zip(ROUTES, counts, strict=True) if n}

    @quiet
    def values(self, quantity: QuantityLike) -> Floats:
        """Draws of any quantity, with the shape (chain, draw, *times)."""
        whole, law = as_quantity(quantity, self.model), self.model.law(self._logs)
        self.warn_if_misfit()
        limits.VALUES.check(math.prod(law.shape + whole.shape))
        parts = [part.scale.unlink(part.linked(law)) for part in whole.parts()]
        # A real parameter's part is the draws themselves, which are read-only and must be copied.
        is_own = len(parts) == 1 and parts[0].flags.writeable
        return (parts[0] if is_own else np.stack(parts, axis=-1)).reshape(law.shape + whole.shape)

    def mcse(self, quantity: QuantityLike, loss: LossLike = None) -> Any:
        """The Monte Carlo standard error of `estimate(quantity, loss)`."""
        chosen = as_loss(loss)

        def error(belief: DrawBelief) -> float:
            chosen.best_estimate(belief)  # an estimate that does not exist has no error either
            if isinstance(chosen, SquaredError):
                return diagnostics.mcse_of_mean(belief.range.unlink(belief.linked))
            batches = np.array_split(belief.linked.ravel(), min(_BATCHES, belief.linked.size))
            estimates = [chosen.best_estimate(DrawBelief(belief.quantity, b)) for b in batches]
            return float(np.std(estimates) / np.sqrt(len(batches) - 1))

        return self._each(quantity, error)

    @quiet
    def summary(
        self, quantities: Quantities = None, *, prob: float = 0.95, by_chain: bool = False
    ) -> "pd.DataFrame":
        """Mean, sd, MCSE, five numbers, mode, both intervals, ESS and R-hat; pooled or by chain.

        A cell that does not exist is NaN, and the column `note` says why.

        R-hat and ESS are ArviZ's rank-normalised ones, but of the parameters' logs, so R-hat can
        differ from `az.summary`'s in the third decimal. Tail ESS uses the 5% and 95% quantiles.
        """
        if not by_chain:
            return super().summary(quantities, prob=prob)
        self.warn_if_misfit()
        prob, rows, labels = probability("prob", prob), [], []
        for quantity in self._quantities(quantities):
            for chain in range(len(self._logs[self.model.free[0]])):
                rows.append(
                    self._summary_row(self._belief(quantity, slice(chain, chain + 1)), prob)
                )
                labels.append((quantity.label, chain))
        return tables.frame(rows, labels, ("quantity", "chain"))

    @property
    def converged(self) -> bool:
        """Whether R-hat is at most 1.01, each ESS at least 400, and quadrature agrees."""
        return self._complaint is None

    def to_arviz(
        self,
        *,
        quantities: Quantities = None,
        log_likelihood: bool = False,
        posterior_predictive: bool | str = False,
    ) -> Any:
        """An InferenceData, or from ArviZ 1.0 on a DataTree.

        The pointwise arrays have a column for each unit, so for large counts use `compare_models`
        in place of `az.loo`. The observed `time` is a failure's age or the middle of its interval,
        and a survivor's last age. A test that was stopped by a failure is replicated as if stopped
        at that age. Ties are broken at random in the 13th digit, so that PITs are uniform under a
        right model.

        Give ArviZ 0.23's `plot_ppc` `num_pp_samples=100`, or it takes minutes, and
        `kind="cumulative"` when most units survive to one age. Its `plot_loo_pit` needs `y="time"`.

        Args:
            quantities: Quantities to add to the posterior group, under their labels.
            log_likelihood: Add each unit's log-likelihood, for `az.loo`.
            posterior_predictive: True adds a new, uncensored lifetime for each unit and draw.
                "as-observed" censors each as its unit was, and adds the log-likelihood, which is
                what ArviZ's predictive checks need.
        """
        from gemcmc.results import arviz_adapter

        self.warn_if_unconverged()
        self.warn_if_misfit()
        extra = [] if quantities is None else self._quantities(quantities)
        return arviz_adapter.to_arviz(self, extra, log_likelihood, posterior_predictive)

    def weighted_logs(self) -> tuple[dict[str, Floats], Floats]:
        self.warn_if_unconverged()
        return super().weighted_logs()

    def _weighted_logs(self) -> tuple[dict[str, Floats], Floats]:
        logs = {name: log.ravel() for name, log in self._logs.items()}
        size = logs[self.model.free[0]].size
        return logs, np.full(size, 1 / size)

    def central_logs(self) -> Logs:
        """One value of the parameters: their mean, on the scales of `weighted_logs`."""
        return {name: log.mean() for name, log in self._logs.items()}

    def by_quadrature(self) -> GridPosterior | None:
        grids = self._probed
        if not isinstance(grids, Grids):
            return None
        exact = GridPosterior(self.model, self.data, grids)
        exact._whole = self.whole  # a view's misfit is that of the fit behind it
        return exact

    def _estimates_to_check(self) -> Iterator[Logs]:
        """Chains that have not converged are no evidence against the model."""
        yield from super()._estimates_to_check()
        if self._complaint is not None:
            logs, weight = self._probed.probe.logs, self._probed.probe.log_weight
            best = np.unravel_index(weight.argmax(), weight.shape)
            yield {name: np.broadcast_to(log, weight.shape)[best] for name, log in logs.items()}

    def warn_if_unconverged(self) -> None:
        if self._complaint is not None:
            warn(self._complaint)

    @quiet
    def _log_draws(self, name: str) -> Floats:
        self.warn_if_misfit()
        if name in self._logs:
            return self._logs[name]
        return as_quantity(name, self.model).linked(self.model.law(self._logs))

    @property
    def _complaint(self) -> ConvergenceWarning | None:
        if not self._complaints:  # a list, so that views of these draws share it
            self._complaints.append(self._diagnose())
        return self._complaints[0]

    @quiet
    def _diagnose(self) -> ConvergenceWarning | None:
        for name in self.model.free:
            self._diagnosed[name] = diagnostics.diagnose(self._logs[name])
        others = ["auto"] * (self.settings.get("method") != "auto")
        others += ["integrate"] * self.model.can_be_integrated
        if divergences := int(np.sum(self.sample_stats.get("diverging", 0))):
            return diagnostics.divergent(divergences, others)
        complaint = diagnostics.complaint(self._diagnosed, others)
        if complaint is None and self.sampler != "independent" and isinstance(self._probed, Grids):
            fault = disagreement(self._logs, self._probed)
            return diagnostics.unconverged(fault, others) if fault else None
        return complaint

    def _belief(self, quantity: Quantity, chains: slice = slice(None)) -> DrawBelief:
        self.warn_if_unconverged()
        linked = quantity.linked(self.model.law({n: log[chains] for n, log in self._logs.items()}))
        check = TailCheck(quantity, self.model, self._probed)

        def vet(term: Term) -> None:
            share = share_beyond_reach(self._probed.probe, check.verdict(term), linked.size)
            # Few draws miss a share of any expectation; that is the ESS warning's business.
            if share > max(_MOST_UNSEEN_SHARE, 40 / linked.size):
                warn(
                    SparseTailWarning(
                        f"About {share:.0%} of the posterior mean of {term.name} comes from values "
                        "too rare for these draws, so their average and its MCSE are unreliable.",
                        "Use integrate(), or the median.",
                        "Use --method integrate, or the median.",
                    )
                )

        return DrawBelief(quantity, linked, vet)

    def _summary_row(self, belief: Any, prob: float) -> dict[str, Any]:
        row = super()._summary_row(belief, prob)
        values = belief.range.unlink(belief.linked)
        pooled = isinstance(belief.quantity, Parameter) and len(values) == self.settings["chains"]
        found = self._diagnosed.get(belief.label) if pooled else None
        return {
            "mean": row.pop("mean"),
            "sd": row["sd"],
            "mcse": np.nan if np.isnan(row.pop("sd")) else diagnostics.mcse_of_mean(values),
            "min": float(values.min()),
            **{name: row.pop(name) for name in ("q1", "median", "q3")},
            "max": float(values.max()),
            **{name: value for name, value in row.items() if name != "note"},
            **(found or diagnostics.diagnose(belief.linked))._asdict(),
            "note": row["note"],
        }
