"""NumPyro's NUTS in float64 with the whole run compiled ahead."""

import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpyro.infer.hmc import hmc

from benchmarks.workloads import Timed, Work


def prepare(work: Work) -> Callable[[int], Timed]:
    jax.config.update("jax_enable_x64", True)
    start, plan = jnp.asarray(work.start()), work.peer_run
    begin, step = hmc(lambda logs: -work.log_posterior(logs, jnp), algo="NUTS")

    def advance(state: Any, _: None) -> tuple[Any, Any]:
        state = step(state)
        return state, state.z

    def chain(key: Any) -> Any:
        state = begin(start, num_warmup=plan.warmup, dense_mass=plan.is_dense, rng_key=key)
        return jax.lax.scan(advance, state, length=plan.warmup + plan.draws)[1][plan.warmup :]

    compiled = jax.jit(chain).lower(jax.random.PRNGKey(0)).compile()

    def run(seed: int) -> Timed:
        keys = list(jax.random.split(jax.random.PRNGKey(seed), plan.chains))
        began = time.process_time()
        logs = np.array([compiled(key).block_until_ready() for key in keys])
        return Timed(work.named(logs), time.process_time() - began)

    return run
