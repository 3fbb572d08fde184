"""PyMC's model, compiled ahead, under nutpie's NUTS with its low-rank mass matrix."""

import time
from collections.abc import Callable

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

from benchmarks.workloads import CHAINS, Timed, Work

WARMUP = 400


def prepare(work: Work) -> Callable[[int], Timed]:
    with pm.Model() as model:
        logs = pm.Flat("logs", shape=len(work.parameters), initval=work.start())
        each = [logs[k] for k in range(len(work.parameters))]
        pm.Potential("posterior", work.log_posterior(each, pt))
    compiled = nutpie.compile_pymc_model(model)

    def run(seed: int) -> Timed:
        began = time.process_time()
        trace = nutpie.sample(
            compiled,
            draws=work.peer_draws,
            tune=WARMUP,
            chains=CHAINS,
            cores=1,
            seed=seed,
            low_rank_modified_mass_matrix=True,
            save_warmup=False,
            progress_bar=False,
            return_raw_trace=True,  # building its InferenceData is not sampling
        )
        spent = time.process_time() - began
        chains = [batch.column("logs").to_pylist() for batch in trace.get_arrow_trace()[0]]
        return Timed(work.named(np.array(chains)[:, -work.peer_draws :]), spent)

    return run
