"""Replace thousands of distinct intervals by a few dozen of them, reweighted.

Across a posterior, every interval's term is very nearly a combination of the same few functions
of the parameters. Weights that keep the sum of each function keep the likelihood.
"""

from dataclasses import replace

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.compression import Rows, moment_weights, recombined
from gemcmc.numerics.logmath import log_g, log_m_drop, log_minus_log_g, quiet
from gemcmc.targets.exponentiated.likelihood import ExponentiatedLikelihood
from gemcmc.vocabulary.distributions import Distribution


def roughly(likelihood: ExponentiatedLikelihood) -> ExponentiatedLikelihood:
    """A subset that is good only for finding where the posterior lies."""
    u, weight, width = likelihood.interval
    assert width is not None
    return _reweighted(likelihood, moment_weights(u, u + width, weight))


@quiet
def fitted_subset(
    likelihood: ExponentiatedLikelihood, law: Distribution, error: float
) -> ExponentiatedLikelihood:
    """A subset whose log-likelihood aims to be within `error` at and between the law's points."""
    u, weight, width = likelihood.interval
    assert width is not None
    terms = _terms(likelihood, law)
    if not np.isfinite(terms).all():
        return likelihood
    typical = terms.mean(axis=0)
    varying = terms - typical
    functions, sizes, _ = np.linalg.svd(varying.T - varying.mean(axis=1), full_matrices=False)
    # The weights move by about this much along a function that is left out.
    matters = sizes * weight.sum() / np.sqrt(len(u)) > 3 * error
    basis = np.vstack([np.full(len(u), len(u) ** -0.5), functions.T[matters]])
    # The rows with the outermost ends decide the posterior's far tails, so they stay as they are.
    is_free = np.ones(len(u), dtype=bool)
    is_free[[pick(end) for end in (u, u + width) for pick in (np.argmin, np.argmax)]] = False
    fitted = weight.copy()
    fitted[is_free] = recombined(basis[:, is_free], weight[is_free])
    constant = likelihood.log_jacobian + float(typical @ (weight - fitted))
    return replace(_reweighted(likelihood, fitted), log_jacobian=constant)


def _terms(likelihood: ExponentiatedLikelihood, law: Distribution) -> Floats:
    """Each interval's log probability, with the shape (point, row)."""
    u, _, width = likelihood.interval
    assert width is not None

    def at(log_alpha: float, log_lam: float, log_beta: float) -> Floats:
        beta = np.exp(log_beta)
        s = log_lam + beta * (likelihood.origin + u)
        log_cdf = -np.exp(log_alpha + log_minus_log_g(s + beta * width))
        return log_cdf + log_g(log_alpha + log_m_drop(s, np.log(width) + log_beta))

    points = np.broadcast(law.log_alpha, law.log_lam, law.log_beta)
    return np.array([at(*point) for point in points])


def _reweighted(likelihood: ExponentiatedLikelihood, weight: Floats) -> ExponentiatedLikelihood:
    (u, _, width), kept = likelihood.interval, weight > 0
    assert width is not None
    return replace(likelihood, interval=Rows(u[kept], weight[kept], width[kept]))
