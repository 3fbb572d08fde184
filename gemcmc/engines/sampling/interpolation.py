"""A checked polynomial in place of the likelihood, so that a draw costs the same for any data.

It is Chebyshev's interpolant on a box around most of the proposals. Those outside the box, and all
the grids that judge the draws, get the likelihood itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gemcmc.engines.quadrature.surface import Score
from gemcmc.engines.sampling.independence import Proposal
from gemcmc.numerics.chebyshev import nodes, series_at, series_through
from gemcmc.numerics.columns import Floats
from gemcmc.targets.target import Target
from gemcmc.vocabulary.spec import Logs

_TOLERANCE = 1e-6  # in the log-likelihood
_ORDERS = {1: (32, 128), 2: (22, 44), 3: (20,)}  # nodes along each axis
_PILOT, _PILOT_DEPTH = 300, 7.0
_ROW_COST = 40  # of one row's term, in coefficients of the polynomial


@dataclass(frozen=True, eq=False)
class _Interpolant:
    """`to_box @ points - shift` is within ±1 on the box."""

    target: Target
    to_box: Floats
    shift: Floats
    coefficients: Floats

    def scored(self, points: Sequence[Floats]) -> tuple[Floats, dict[str, Floats]]:
        return self.target.scored(points, lambda logs: self.loglik(np.asarray(points), logs))

    def loglik(self, points: Floats, logs: Logs) -> Floats:
        x = self.to_box @ points - self.shift
        outside = np.flatnonzero(~(np.abs(x).max(axis=0) <= 1))
        values = series_at(self.coefficients, x)[0]
        if len(outside):
            values[outside] = self.target.likelihood({n: log[outside] for n, log in logs.items()})
        return values


def quickest_score(target: Target, proposal: Proposal, count: int) -> Score:
    """For so many proposals: an interpolant, or else the target's own quickest likelihood."""
    return (interpolant(target, proposal, count) or target.rough).scored


def interpolant(target: Target, proposal: Proposal, count: int) -> _Interpolant | None:
    """One that pays and passes its checks."""
    size, rows = target.size, target.likelihood.rows
    orders = [n for n in _ORDERS.get(size, ()) if n**size < min(count / 2.5, _ROW_COST * rows)]
    if not orders:
        return None
    # The pilot has a stream of its own, so the polynomial is the same for every seed.
    pilot = np.asarray(proposal.draw(np.random.default_rng(0), _PILOT)[0])
    log_density = target.log_density(pilot)
    pilot = pilot[:, log_density > log_density.max() - _PILOT_DEPTH]
    if pilot.shape[1] < _PILOT / 2:
        return None
    root = np.asarray(np.linalg.qr((pilot - pilot.mean(axis=1, keepdims=True)).T, mode="r")).T
    if not np.linalg.cond(root) < 1e10:  # rounding would blur the box
        return None
    scores = np.linalg.solve(root, pilot)
    low, high = scores.min(axis=1), scores.max(axis=1)
    from_box, centre = root * (0.52 * (high - low)), (root @ (high + low) / 2)[:, None]
    to_box, logs = np.linalg.inv(from_box), target.logs(pilot)
    exact = target.likelihood(logs)
    for order in orders:
        values = target.likelihood(target.logs(centre + from_box @ nodes(order, size)))
        series = series_through(values, order, size, np.array([_TOLERANCE]))
        if series is not None:
            found = _Interpolant(target, to_box, to_box @ centre, series)
            if np.abs(found.loglik(pilot, logs) - exact).max() < _TOLERANCE:
                return found
    return None
