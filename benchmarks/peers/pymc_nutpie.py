"""PyMC's model, compiled ahead, under nutpie's NUTS."""

import time
from collections.abc import Callable

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

from benchmarks.workloads import Timed, Work

_MOST_WARMUP = 400  # its own default


def prepare(work: Work) -> Callable[[int], Timed]:
    start, plan = work.start(), work.peer_run
    with pm.Model() as model:
        logs = pm.Flat("logs", shape=len(start), initval=start)
        pm.Potential("posterior", work.log_posterior(logs, pt))
    compiled = nutpie.compile_pymc_model(model, jitter_rvs=set())

    def run(seed: int) -> Timed:
        began = time.process_time()
        trace = nutpie.sample(
            compiled,
            draws=plan.draws,
            tune=min(plan.warmup, _MOST_WARMUP),
            chains=plan.chains,
            cores=1,
            seed=seed,
            low_rank_modified_mass_matrix=plan.is_dense,
            save_warmup=False,
            progress_bar=False,
            return_raw_trace=True,  # building its InferenceData is not sampling
        )
        spent = time.process_time() - began
        chains = [batch.column("logs").to_pylist() for batch in trace.get_arrow_trace()[0]]
        return Timed(work.named(np.array(chains)[:, -plan.draws :]), spent)

    return run
