"""The GE likelihood of many tests at once, each with timed failures and survivors.

Every array has the tests on its first axis. In a = log alpha and u = log lam, each row of data
depends on alpha only through w = a + log m, where m = -log(1 - exp(-lam x)).
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import log_g, log_minus_log_g, log_sum_exp

Derivatives = dict[tuple[int, int], Floats]  # by the order in a, and the order in u


class Lines(NamedTuple):
    """The log-likelihood as a function of a, at several values of u for each test."""

    rest: Floats  # the terms free of alpha, (tests, lines)
    log_total: Floats  # the log of the failures' summed m
    failures: Floats
    increments: list[tuple[Floats, Floats]]  # the survivors' log m and their number, for each age

    def at(self, a: Floats) -> Floats:
        """`a` has the shape (tests, lines, nodes)."""
        total = self.rest[..., None] + self.failures[..., None] * a
        total = total - np.exp(a + self.log_total[..., None])
        for log_m, count in self.increments:
            total += count[..., None] * np.maximum(log_g(a + log_m[..., None]), -1e300)
        return total


class Stack(NamedTuple):
    """Rows of the shape (tests, rows), in which a count of 0 is padding."""

    times: Floats
    failed: Floats
    ages: Floats
    survived: Floats
    known: Mapping[str, Floats]  # each known parameter's log, for each test

    def subset(self, tests: Any) -> Self:
        known = {name: log[tests] for name, log in self.known.items()}
        rows = self.times[tests], self.failed[tests], self.ages[tests], self.survived[tests]
        return type(self)(*rows, known)

    def lines(self, u: Floats) -> Lines:
        """`u` has the shape (tests, lines)."""
        s, weight = u[..., None] + np.log(self.times)[:, None], self.failed[:, None]
        total = -np.einsum("tlr,tr->tl", log_g(s), self.failed)
        log_total, failures = np.log(total), weight.sum(axis=-1)
        if (lost := total < 1e-290).any():
            log_weight = np.broadcast_to(np.log(weight), s.shape)[lost]
            log_total[lost] = log_sum_exp(log_weight - np.exp(s[lost]), axis=-1)
        exposure = (self.failed * self.times).sum(axis=-1, keepdims=True)
        increments = [
            (log_minus_log_g(u + np.log(age)[:, None]), count[:, None])
            for age, count in zip(self.ages.T, self.survived.T, strict=True)
        ]
        return Lines(
            failures * u - np.exp(u + np.log(exposure)) + total, log_total, failures, increments
        )

    def derivatives(self, a: Floats, u: Floats) -> Derivatives:
        """All of the first three orders, at one point for each test."""
        alpha, lam = np.exp(a)[:, None], np.exp(u)[:, None]
        z = lam * self.times
        failures, exposure = self.failed.sum(axis=-1), (self.failed * z).sum(axis=-1)
        # The failures' summed m and its derivatives in u.
        terms = (np.log1p(1 / np.expm1(z)), *(-derivative for derivative in log_g_derivatives(z)))
        sums = [(self.failed * term).sum(axis=-1) for term in terms]
        found = {(i, j): -alpha[:, 0] * sums[j] for i in range(4) for j in range(4 - i)}
        for j in (1, 2, 3):
            found[0, j] += sums[j] - exposure
        found[1, 0] += failures
        found[0, 1] += failures
        if self.ages.size:
            for order, term in _survivor_derivatives(alpha, lam * self.ages).items():
                found[order] += (self.survived * term).sum(axis=-1)
        return found


def log_g_derivatives(z: Floats) -> tuple[Floats, Floats, Floats]:
    """The first three derivatives of log(1 - exp(-z)) in log z."""
    z = np.clip(z, 1e-300, 1e3)
    first = z / np.expm1(z)
    lean = 1 - z - first
    second = first * lean
    return first, second, second * lean - first * (z + second)


def _survivor_derivatives(alpha: Floats, z: Floats) -> Derivatives:
    """Of log(1 - exp(-exp(w))), by the chain rule."""
    m = np.log1p(1 / np.expm1(z))
    m1, m2, m3 = (-derivative / m for derivative in log_g_derivatives(z))
    w1, w2 = m1, m2 - m1 * m1
    w3 = m3 - w1 * (3 * w2 + w1 * w1)
    g1, g2, g3 = log_g_derivatives(alpha * m)
    return {
        (1, 0): g1,
        (2, 0): g2,
        (3, 0): g3,
        (0, 1): g1 * w1,
        (1, 1): g2 * w1,
        (2, 1): g3 * w1,
        (0, 2): g2 * w1 * w1 + g1 * w2,
        (1, 2): g3 * w1 * w1 + g2 * w2,
        (0, 3): (g3 * w1 * w1 + 3 * g2 * w2) * w1 + g1 * w3,
    }
