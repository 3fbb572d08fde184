"""The result of `sample`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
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
from gemcmc.results.grid import Grids
from gemcmc.results.grid_belief import on_grid
from gemcmc.results.posterior import Posterior
from gemcmc.results.tails import judge, share_beyond_reach
from gemcmc.vocabulary.belief import Term
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.losses import LossLike, SquaredError, as_loss
from gemcmc.vocabulary.quantities import Parameter, Quantity, QuantityLike, as_quantity
from gemcmc.vocabulary.spec import ModelSpec

if TYPE_CHECKING:
    import pandas as pd

# How the Gibbs sampler drew lam. `sample_stats["route"]` holds positions in this list, and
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


class Samples(Posterior):
    """Posterior draws.

    Attributes:
        sampler: "gibbs", "independent" or "independence-metropolis".
        acceptance_rate: The share of proposals that were accepted.
        sample_stats: What the sampler did for each draw, with the shape (chain, draw): for Gibbs,
            lam's "route" and its number of "proposals"; otherwise whether it was "accepted".
        settings: The arguments of `sample` that repeat the run, the seed among them.
    """

    engine = "sample"
    def __init__(
        self, model: ModelSpec, data: Lifetimes, run: Run, settings: Mapping[str, Any], grids: Grids
    ) -> None:
        super().__init__(model, data)
        self.sampler, self.acceptance_rate = run.sampler, run.acceptance_rate
        self.sample_stats, self.settings = run.stats, dict(settings)
        self._logs, self._grids = run.logs, grids
        self._diagnosed: dict[str, diagnostics.Diagnostics] = {}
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
        """The free parameters, and for EW the scale, each with the shape (chain, draw)."""
        return MappingProxyType(self._draws)

    @property
    def log_draws(self) -> Mapping[str, Floats]:
        """The logs of the free parameters, which neither underflow nor overflow."""
        return MappingProxyType(self._logs)

    @property
    def routes(self) -> dict[str, float]:
        """The share of Gibbs draws that took each route to lam; empty for other samplers."""
        taken = np.ravel(self.sample_stats.get("route", np.empty(0, int)))
        counts = np.bincount(taken, minlength=len(ROUTES))
        return {name: float(n / len(taken)) for name, n in zip(ROUTES, counts, strict=True) if n}

    @quiet
    def values(self, quantity: QuantityLike) -> Floats:
        """Draws of any quantity, with the shape (chain, draw, *times)."""
        whole, law = as_quantity(quantity, self.model), self.model.law(self._logs)
        limits.VALUES.check(math.prod(law.shape + whole.shape))
        parts = [part.scale.unlink(part.linked(law)) for part in whole.parts()]
        return np.stack(parts, axis=-1).reshape(law.shape + whole.shape)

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
        """
        if not by_chain:
            return super().summary(quantities, prob=prob)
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
        posterior_predictive: bool = False,
    ) -> Any:
        """An InferenceData, or from ArviZ 1.0 on a DataTree.

        Args:
            quantities: Quantities to add to the posterior group, under their labels.
            log_likelihood: Add each unit's log-likelihood, for `az.loo`.
            posterior_predictive: Add a new lifetime for each unit and draw.
        """
        from gemcmc.results import arviz_adapter

        self.warn_if_unconverged()
        extra = [] if quantities is None else self._quantities(quantities)
        return arviz_adapter.to_arviz(self, extra, log_likelihood, posterior_predictive)

    def weighted_logs(self) -> tuple[dict[str, Floats], Floats]:
        self.warn_if_unconverged()
        logs = {name: log.ravel() for name, log in self._logs.items()}
        size = logs[self.model.free[0]].size
        return logs, np.full(size, 1 / size)

    def warn_if_unconverged(self) -> None:
        if self._complaint is not None:
            warn(self._complaint)

    @cached_property
    @quiet
    def _draws(self) -> dict[str, Floats]:
        law = self.model.law(self._logs)
        return {name: getattr(law, name) for name in self.model.reported}

    @cached_property
    @quiet
    def _complaint(self) -> ConvergenceWarning | None:
        for name, log in self._logs.items():
            self._diagnosed[name] = diagnostics.diagnose(log)
        is_gibbs = self.sampler == "gibbs"
        complaint = diagnostics.complaint(self._diagnosed, is_gibbs)
        if complaint is None and self.sampler != "independent":
            fault = disagreement(self._logs, self._grids)
            return diagnostics.unconverged(fault, is_gibbs) if fault else None
        return complaint

    def _belief(self, quantity: Quantity, chains: slice = slice(None)) -> DrawBelief:
        self.warn_if_unconverged()
        linked = quantity.linked(self.model.law({n: log[chains] for n, log in self._logs.items()}))
        on_probe: list[Floats] = []

        def vet(term: Term) -> None:
            probe = self._grids.probe
            if not on_probe:
                on_probe.append(on_grid(quantity, self.model, probe))
            share = share_beyond_reach(probe, judge(probe, on_probe[0], term), linked.size)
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
