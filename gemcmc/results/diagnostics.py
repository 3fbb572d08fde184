"""Convergence diagnostics for draws of shape (chain, draw), and the warning that they give."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import ConvergenceWarning
from gemcmc.results import mixing

MOST_R_HAT = 1.01
LEAST_ESS = 400
_FEWEST_DRAWS = 8


class Diagnostics(NamedTuple):
    ess_bulk: float
    ess_tail: float
    r_hat: float


def diagnose(draws: Floats) -> Diagnostics:
    if draws.shape[1] < _FEWEST_DRAWS or np.all(draws == draws.flat[0]):
        return Diagnostics(np.nan, np.nan, np.nan)
    draws = np.clip(draws, -1e300, 1e300)
    half = draws.shape[1] // 2
    # R-hat needs two chains; a lone chain is compared with itself, half against half.
    compared = draws if len(draws) > 1 else draws[0, : 2 * half].reshape(2, half)
    return Diagnostics(mixing.bulk_ess(draws), mixing.tail_ess(draws), mixing.r_hat(compared))


def mcse_of_mean(draws: Floats) -> float:
    if draws.shape[1] < _FEWEST_DRAWS:
        return np.nan
    unit = float(np.abs(draws).max())  # so that no square overflows or underflows
    if not 0 < unit < np.inf or np.all(draws == draws.flat[0]):
        return 0.0 if unit < np.inf else np.nan
    scaled = draws / unit
    return unit * float(scaled.std(ddof=1) / np.sqrt(mixing.ess_of_mean(scaled)))


def complaint(found: Mapping[str, Diagnostics], others: Sequence[str]) -> ConvergenceWarning | None:
    faults = []
    for name, (bulk, tail, r_hat) in found.items():
        if np.isnan(bulk):
            faults.append(f"{name} has too few distinct draws to judge")
            continue
        if not r_hat <= MOST_R_HAT:
            faults.append(f"{name} has R-hat {r_hat:.3f} (want at most {MOST_R_HAT})")
        if not min(bulk, tail) >= LEAST_ESS:
            faults.append(f"{name} has ESS {min(bulk, tail):.0f} (want at least {LEAST_ESS})")
    return unconverged("; ".join(faults), others) if faults else None


def unconverged(fault: str, others: Sequence[str]) -> ConvergenceWarning:
    """`others` are the methods that would serve in place of this sampler."""
    problem = f"The draws may not represent the posterior: {fault}."
    if not others:
        return ConvergenceWarning(problem, "Raise draws=.", "Raise --draws.")
    calls, flags = _either(others)
    return ConvergenceWarning(
        problem, f"Raise draws=, or use {calls}.", f"Raise --draws, or use {flags}."
    )


def divergent(count: int, others: Sequence[str]) -> ConvergenceWarning:
    return ConvergenceWarning(
        f"The draws may not represent the posterior: {count:,} of NUTS's trajectories diverged, "
        "so it may have missed a region of high curvature.",
        *(f"Use narrower priors{f', or {x} and compare' * bool(x)}." for x in _either(others)),
    )


def _either(methods: Sequence[str]) -> tuple[str, str]:
    calls = {"auto": "the default method", "integrate": "integrate()"}
    return " or ".join(calls[m] for m in methods), " or ".join(f"--method {m}" for m in methods)
