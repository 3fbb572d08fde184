"""emcee with a vectorised log posterior, many walkers and differential-evolution moves."""

import time
from collections.abc import Callable

import emcee
import numpy as np

from benchmarks.workloads import Exponentiated, Timed

WARMUP = 100


def prepare(work: Exponentiated) -> Callable[[int], Timed]:
    walkers, steps = (256, 1500) if work.units < 1000 else (16, 1500)
    start = work.start()

    def log_posterior(logs: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return np.fmax(work.log_posterior(logs.T, np), -np.inf)

    def run(seed: int) -> Timed:
        spread = np.random.default_rng(seed).normal(size=(walkers, len(start))) / work.units**0.5
        state = emcee.State(start + spread, random_state=np.random.RandomState(seed).get_state())
        began = time.process_time()
        sampler = emcee.EnsembleSampler(
            walkers, len(start), log_posterior, vectorize=True, moves=emcee.moves.DEMove()
        )
        sampler.run_mcmc(state, WARMUP + steps)
        spent = time.process_time() - began
        return Timed(work.named(sampler.get_chain(discard=WARMUP).swapaxes(0, 1)), spent)

    return run
