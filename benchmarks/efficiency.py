"""The smallest bulk ESS per CPU second: `python -m benchmarks.efficiency SAMPLER [WORK ...]`."""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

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


def measure(sampler: str, work: Work) -> dict[str, float]:
    if sampler in OURS:
        run, seeds = ours(sampler, work), 15
    else:
        run, seeds = import_module(f"benchmarks.peers.{PEERS[sampler]}").prepare(work), 3
    exact = work.model().integrate(work.data())
    if sampler != "JAGS":
        run(100)  # whatever loads or compiles on first use
    rates, seconds = [], []
    for draws, spent in [run(seed) for seed in range(1, seeds + 1)]:
        chosen = {name: draws[name] for name in work.parameters}
        agrees = all(
            abs(values.mean() - exact.estimate(name))
            < _MOST_STANDARD_ERRORS * array_stats.mcse(values, method="mean")
            for name, values in chosen.items()
        )
        if agrees:
            rates.append(min(array_stats.ess(v, method="bulk") for v in chosen.values()) / spent)
            seconds.append(spent)
    return {
        "ess_per_second": float(np.median(rates)) if rates else 0.0,
        "cpu_seconds": float(np.median(seconds)) if rates else float("nan"),
        "runs": seeds,
        "agreed": len(rates),
    }


if __name__ == "__main__":
    works = workloads()
    print(json.dumps({name: measure(sys.argv[1], works[name]) for name in sys.argv[2:] or works}))
