"""Our time per draw on W1, beside that of just the random numbers that a draw needs."""

import numpy as np

from benchmarks.efficiency import ours
from benchmarks.timing import median_cpu_seconds
from benchmarks.workloads import CHAINS, DRAWS, WORKLOADS


def measure() -> list[str]:
    work, count = WORKLOADS["W1"](), CHAINS * DRAWS
    rng, shape = np.random.Generator(np.random.SFC64(1)), work.units + work.shape
    gibbs = work.model().sample(work.data(), method="gibbs", seed=1)
    sweeps = count + CHAINS * gibbs.settings["warmup"]
    proposals = round(sweeps / gibbs.acceptance_rate)
    needs = {
        "auto": (
            "a normal and a gamma",
            lambda: (rng.standard_normal(count), rng.standard_gamma(shape, count)),
        ),
        "gibbs": (
            "a gamma, and a uniform and two exponentials for each proposal",
            lambda: (
                rng.standard_gamma(shape, sweeps),
                rng.random(proposals),
                rng.standard_exponential(2 * proposals),
            ),
        ),
    }
    lines = [
        "| Nanoseconds per draw | Whole fit | Random numbers alone | Which |",
        "|---" * 4 + "|",
    ]
    for method, (which, generate) in needs.items():
        run = ours(method, work)
        whole, bare = median_cpu_seconds(lambda run=run: run(1), generate, rounds=25)
        lines.append(
            f"| {method} | {whole / count * 1e9:.0f} | {bare / count * 1e9:.0f} | {which} |"
        )
    return lines
