"""How the gradient sampler learns its step size and its metric during warm-up."""

import math

import numpy as np

# Above the customary 0.8: small samples give skewed posteriors, where longer steps diverge.
TARGET_ACCEPTANCE = 0.9
_GUESS_WEIGHT = 2.0  # how many draws the metric in use counts for
_SHORTEST_WARMUP = 60  # below this, the windows are too short to improve on the first guess


class StepSize:
    """Dual averaging, with the constants of Hoffman and Gelman (2014) but a gentler gain."""

    def __init__(self, first: float) -> None:
        self.trial = self.settled = first
        self._centre = math.log(2 * first)
        self._count, self._shortfall = 0, 0.0

    def update(self, acceptance: float) -> None:
        self._count += 1
        self._shortfall += (TARGET_ACCEPTANCE - acceptance - self._shortfall) / (self._count + 10)
        log_trial = self._centre - math.sqrt(self._count) / 0.1 * self._shortfall
        self.trial = math.exp(min(max(log_trial, -100.0), 100.0))
        weight = self._count**-0.75
        self.settled = self.trial**weight * self.settled ** (1 - weight)


def windows(warmup: int) -> list[tuple[int, bool]]:
    """The lengths of warm-up's stages, and whether each ends with a new metric."""
    if warmup < _SHORTEST_WARMUP:
        return [(warmup, False)]
    stages = [(warmup // 20, False), *((warmup * share // 10, True) for share in (1, 2, 4))]
    return [*stages, (warmup - sum(length for length, _ in stages), False)]


def adapted_basis(basis: np.ndarray, points: np.ndarray, forces: np.ndarray) -> np.ndarray:
    """A better square root of the covariance, from draws and their gradients along `basis`.

    The covariance C solves C F C = X, where X is the scatter of the draws and F that of their
    gradients. For a normal target the sampling noise of the two cancels.
    """
    spread = _scatter(np.linalg.solve(basis, (points - points.mean(axis=0)).T))
    stiffness = _scatter((forces - forces.mean(axis=0)).T)
    if not (np.isfinite(spread).all() and np.isfinite(stiffness).all()):
        return basis
    root = _power(stiffness, 0.5)
    return basis @ _power(stiffness, -0.5) @ _power(root @ spread @ root, 0.25)


def _scatter(columns: np.ndarray) -> np.ndarray:
    return columns @ columns.T + _GUESS_WEIGHT * np.eye(len(columns))


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    # Every eigenvalue is at least this much, but for rounding.
    return vectors * np.maximum(values, _GUESS_WEIGHT) ** exponent @ vectors.T
