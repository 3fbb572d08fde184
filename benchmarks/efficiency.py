"""The smallest bulk ESS per CPU second, for our samplers and their peers."""

import shutil
import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
from arviz_stats.base import array_stats

from benchmarks.workloads import CHAINS, DRAWS, Timed, Work, workloads

OURS = ("auto", "gibbs")
PEERS = {
    "NumPyro": "numpyro_nuts",
    "PyMC with nutpie": "pymc_nutpie",
    "emcee": "emcee_ensemble",
    "JAGS": "jags",
}
TARGETS = {("W1", "auto"): 100, ("W2", "auto"): 25, ("W3", "auto"): 1000, ("W4", "auto"): 30}
TARGETS |= {("W1", "gibbs"): 5, ("W3", "gibbs"): 100}
_MOST_STANDARD_ERRORS = 4.5


def ours(method: str, work: Work) -> Callable[[int], Timed]:
    def run(seed: int) -> Timed:
        # Times that differ in the tenth digit are new to any cache, yet have the same posterior.
        unseen = replace(work, times=work.times * (1 + 1e-10 * seed))
        began = time.process_time()
        draws = (
            unseen.model()
            .sample(
                unseen.data(), method=method, chains=CHAINS, draws=DRAWS, seed=seed, progress=False
            )
            .draws
        )
        return Timed(dict(draws), time.process_time() - began)

    return run


def rate(timed: Timed, exact: Any) -> float | None:
    """None for a run whose means disagree with quadrature."""
    draws = {name: timed.draws[name] for name in exact.model.free}
    for name, values in draws.items():
        error = array_stats.mcse(values, method="mean")
        if not abs(values.mean() - exact.estimate(name)) < _MOST_STANDARD_ERRORS * error:
            return None
    return min(array_stats.ess(v, method="bulk") for v in draws.values()) / timed.cpu_seconds


def rates_on(work: Work) -> dict[str, list[float | None]]:
    """Our runs alternate with the peers', so that a machine whose speed drifts treats all alike."""
    exact, runs = work.model().integrate(work.data()), {m: ours(m, work) for m in OURS}
    for name, module in PEERS.items():
        if name != "JAGS" or shutil.which("jags"):
            runs[name] = import_module(f"benchmarks.peers.{module}").prepare(work)
    found: dict[str, list[float | None]] = {name: [] for name in runs}
    for seed in range(1, work.peer_seeds + 1):
        for peer in list(runs)[len(OURS) :]:
            found[peer].append(rate(runs[peer](seed), exact))
            for method in OURS:
                # The first of two loads any code and refills the processor's caches.
                timed = [runs[method](2 * len(found[method]) + k) for k in (1, 2)]
                found[method].append(rate(timed[1], exact))
    return found


def measure() -> list[str]:
    found = {name: rates_on(work) for name, work in workloads().items()}
    medians = {
        work: {name: np.median([r for r in rates if r] or [0]) for name, rates in each.items()}
        for work, each in found.items()
    }
    lines = [f"| Effective draws per CPU second | {' | '.join(found)} |", "|---" * 5 + "|"]
    for name in found["W1"]:
        lines.append(f"| {name} | {' | '.join(f'{m[name]:,.0f}' for m in medians.values())} |")
    for method in OURS:
        cells = []
        for work, median in medians.items():
            ratio = median[method] / max(median[name] for name in median if name not in OURS)
            target = TARGETS.get((work, method))
            cells.append(f"{ratio:,.1f}×" + (f" (target {target:,})" if target else ""))
        lines.append(f"| {method} over the best peer | {' | '.join(cells)} |")
    over_numpyro = (f"{m['gibbs'] / m['NumPyro']:,.1f}×" for m in medians.values())
    lines.append(f"| gibbs over NumPyro | {' | '.join(over_numpyro)} |")
    dropped = [
        f"{name} on {work}: {rates.count(None)} of {len(rates)}"
        for work, each in found.items()
        for name, rates in each.items()
        if None in rates
    ]
    return [*lines, "", f"Runs that disagreed with quadrature: {'; '.join(dropped) or 'none'}."]
