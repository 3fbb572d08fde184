"""The likelihood of F = G ** alpha, for every kind of censoring.

Given lam and beta, the log-likelihood in a = log alpha is

    constant + n a - exp(a) T + sum of weight * log(1 - exp(-exp(a) increment))

where T sums m = -log G over the failures' upper ends. A survivor's increment is its m, an
interval's is the drop in m across it, and a late entry's is its m with a negative weight.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from gemcmc.numerics.columns import Floats, refuse_rows
from gemcmc.numerics.compression import Rows, compressed, merged
from gemcmc.numerics.logmath import log_g, log_m_drop, log_minus_log_g, log_sum_exp, quiet
from gemcmc.targets.exponentiated.exact_terms import exact_terms
from gemcmc.targets.likelihood import BLOCK
from gemcmc.vocabulary.distributions import Distribution
from gemcmc.vocabulary.lifetimes import Lifetimes
from gemcmc.vocabulary.time_scales import LOG_TIME, TimeScale


class AlphaCurves(NamedTuple):
    """The log-likelihood as a function of log alpha, at each of several (lam, beta)."""

    constant: Floats
    log_total: Floats
    exact_units: float
    log_increments: Floats  # (rows, points)
    increment_weight: Floats

    def at(self, log_alpha: Floats) -> Floats:
        """`log_alpha` has the points on its last axis."""
        value = self.constant + self.exact_units * log_alpha - np.exp(log_alpha + self.log_total)
        step = max(BLOCK // max(log_alpha.size, 1), 1)
        for start in range(0, len(self.increment_weight), step):
            rows = slice(start, start + step)
            value += self.increment_weight[rows] @ log_g(
                log_alpha[..., None, :] + self.log_increments[rows]
            )
        return value

    def subset(self, points: Any) -> "AlphaCurves":
        return self._replace(
            constant=self.constant[points],
            log_total=self.log_total[points],
            log_increments=self.log_increments[:, points],
        )


@dataclass(frozen=True)
class ExponentiatedLikelihood:
    origin: float  # the largest reading, so that exp(beta * u) cannot overflow
    log_jacobian: float
    exact_units: float
    exact: Rows
    left: Rows
    right: Rows
    entry: Rows
    interval: Rows

    @classmethod
    @quiet
    def of(cls, data: Lifetimes, time_scale: TimeScale = LOG_TIME) -> Self:
        exact, weight = data.exact, data.counts.astype(float)
        if time_scale is LOG_TIME and data.is_complete:
            u, none = np.log(data.lower), Rows(weight[:0], weight[:0], weight[:0])
            origin = float(u.max())
            rows = merged(u - origin, weight)
            return cls(origin, -float(weight @ u), float(weight.sum()), rows, *[none] * 4)
        # On any time scale, 0 means "from the start": a baseline may have mass below it.
        low = np.where(data.lower > 0, time_scale.read(data.lower), -np.inf)
        entry = np.where(data.entry > 0, time_scale.read(data.entry), -np.inf)
        high = time_scale.read(data.upper)
        log_speed = np.zeros(len(low))
        log_speed[exact] = time_scale.log_speed(data.lower[exact])
        refuse_rows(
            (low == np.inf) | (high == -np.inf) | ~np.isfinite(log_speed) | (exact & np.isinf(low)),
            lambda row: f"the baseline gives no probability to a life of {data.lower[row]:g}.",
            "Choose a baseline whose support and scale cover the data.",
        )
        width = time_scale.elapsed(data.lower, data.upper - data.lower)
        informative = (high < np.inf) | (low > entry)
        readings = np.concatenate([low[low > -np.inf], high[high < np.inf]])
        origin = float(readings.max()) if len(readings) else 0.0

        def rows_of(u: Floats, chosen: Any, widths: Floats | None = None) -> Rows:
            at = chosen & informative
            return merged(u[at] - origin, weight[at], None if widths is None else widths[at])

        return cls(
            origin,
            float(weight @ log_speed),
            float(weight[exact].sum()),
            exact=rows_of(low, exact),
            left=rows_of(high, low == -np.inf),
            right=rows_of(low, high == np.inf),
            entry=rows_of(entry, entry > -np.inf),
            interval=rows_of(low, ~exact & (low > -np.inf) & (high < np.inf), width),
        )

    @property
    def groups(self) -> tuple[Rows, ...]:
        return self.exact, self.left, self.right, self.entry, self.interval

    @cached_property
    def rows(self) -> int:
        return sum(len(group.u) for group in self.groups)

    @property
    def increments(self) -> int:
        """With none, the likelihood in alpha is a gamma kernel."""
        return len(self.right.u) + len(self.entry.u) + len(self.interval.u)

    @cached_property
    def failures(self) -> float:
        return self.exact_units + float(self.left.weight.sum() + self.interval.weight.sum())

    @cached_property
    def earliest(self) -> float:
        return min((float(group.u[0]) for group in self.groups if len(group.u)), default=0.0)

    def blocks(self, points: int, size: int = BLOCK) -> list[slice]:
        """Slices of the points that keep rows × points near the block size."""
        step = max(size // max(self.rows, 1), 1)
        return [slice(start, start + step) for start in range(0, points, step)]

    def given(self, log_lam: Floats, log_beta: Any) -> AlphaCurves:
        """`log_lam` is one-dimensional, and `log_beta` is a number or of the same length."""
        beta = np.exp(log_beta)
        top = log_lam + beta * self.origin

        def log_z(u: Floats) -> Floats:
            return u[:, None] * beta + top

        constant, log_total = exact_terms(self.exact.u, self.exact.weight, top, beta)
        constant += self.log_jacobian + self.exact_units * log_beta
        increments, weights = [np.empty((0, len(top)))], [self.right.weight[:0]]
        for rows, sign in ((self.right, 1.0), (self.entry, -1.0)):
            if len(rows.u):
                increments.append(log_minus_log_g(log_z(rows.u)))
                weights.append(sign * rows.weight)
        ends = [(self.left.u, self.left.weight)] if len(self.left.u) else []
        u, weight, width = self.interval
        if width is not None and len(u):
            increments.append(log_m_drop(log_z(u), np.log(width)[:, None] + log_beta))
            weights.append(weight)
            ends.append((u + width, weight))
        for u, weight in ends:
            terms = log_minus_log_g(log_z(u)) + np.log(weight)[:, None]
            log_total = np.logaddexp(log_total, log_sum_exp(terms, axis=0))
        return AlphaCurves(
            constant,
            log_total,
            self.exact_units,
            np.concatenate(increments),
            np.concatenate(weights),
        )

    @quiet
    def __call__(self, law: Distribution) -> Floats:
        """The log-likelihood at each of the law's parameter values."""
        logs = np.broadcast_arrays(law.log_alpha, law.log_lam, law.log_beta)
        alpha, lam, beta = (np.ravel(log) for log in logs)
        value = np.empty(len(alpha))
        for block in self.blocks(len(alpha)):
            value[block] = self.given(lam[block], beta[block]).at(alpha[block])
        return value.reshape(law.shape)


def compress(
    likelihood: ExponentiatedLikelihood, panels: int, keeps_intervals: bool = False
) -> ExponentiatedLikelihood | None:
    """A likelihood with fewer rows, finer with more `panels`; None if nothing would be gained."""
    changed: dict[str, Any] = {}
    log_jacobian = likelihood.log_jacobian
    for name in ("exact", "left", "right", "entry", *["interval"] * (not keeps_intervals)):
        if found := compressed(getattr(likelihood, name), panels):
            changed[name], log_jacobian = found[0], log_jacobian + found[1]
    return replace(likelihood, log_jacobian=log_jacobian, **changed) if changed else None
