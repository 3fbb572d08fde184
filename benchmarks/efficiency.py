"""The smallest bulk ESS per CPU second, for our samplers and their peers.

`python -m benchmarks.efficiency W5 R1` measures just our side, and needs no peer installed.
"""

import shutil
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

import numpy as np
from arviz_stats.base import array_stats

from benchmarks.workloads import CHAINS, DRAWS, WORKLOADS, Exponentiated, Timed, Work

OURS = ("auto", "gibbs")
NUTS_PEERS = {"NumPyro": "numpyro_nuts", "PyMC with nutpie": "pymc_nutpie"}
OTHER_PEERS = {"emcee": "emcee_ensemble"} | ({"JAGS": "jags"} if shutil.which("jags") else {})
TARGETS = {
    "auto": {"W1": 200, "W2": 75, "W3": 2039, "W4": 120, "W5": 100}
    | {"R1": 50, "R2": 10, "R3": 300, "R4": 10},
    "gibbs": {"W1": 8, "W2": 4, "W3": 339},
}
_MOST_STANDARD_ERRORS = 4.5

Rates = dict[str, list[float | None]]


def ours(method: str, work: Work) -> Callable[[int], Timed]:
    def run(seed: int) -> Timed:
        # Times that differ in the tenth digit are new to any cache, yet have the same posterior.
        unseen = replace(work, times=work.times * (1 + 1e-10 * seed))
        began = time.process_time()
        fit = unseen.model().sample(
            unseen.data(), method=method, chains=CHAINS, draws=DRAWS, seed=seed, progress=False
        )
        dict(fit.draws)  # as a user gets them, after the check for misfit
        spent = time.process_time() - began
        return Timed({name: fit.log_draws[name] for name in fit.model.free}, spent)

    return run


def rate(timed: Timed, work: Work) -> float | None:
    """None for a run whose means disagree with the reference."""
    for name, mean in work.reference.items():
        error = np.hypot(mean.error, array_stats.mcse(timed.logs[name], method="mean"))
        if not abs(timed.logs[name].mean() - mean.value) < _MOST_STANDARD_ERRORS * error:
            return None
    return min(array_stats.ess(v, method="bulk") for v in timed.logs.values()) / timed.cpu_seconds


def methods_for(work: Work) -> tuple[str, ...]:
    return OURS if isinstance(work, Exponentiated) else OURS[:1]


def rates_on(work: Work) -> Rates:
    """Our runs alternate with the peers', so that a machine whose speed drifts treats all alike."""
    own = {method: ours(method, work) for method in methods_for(work)}
    modules = NUTS_PEERS | (OTHER_PEERS if isinstance(work, Exponentiated) else {})
    peers = {n: import_module(f"benchmarks.peers.{m}").prepare(work) for n, m in modules.items()}
    found: Rates = {name: [] for name in own | peers}
    for seed in range(1, work.peer_run.seeds + 1):
        for name, peer in peers.items():
            if name in OTHER_PEERS and seed > work.peer_run.other_seeds:
                continue
            found[name].append(rate(peer(seed), work))
            for method, run in own.items():
                # The first of two loads any code and refills the processor's caches.
                timed = [run(2 * len(found[method]) + k) for k in (1, 2)]
                found[method].append(rate(timed[1], work))
    return found


def median(rates: list[float | None]) -> float:
    return float(np.median([each for each in rates if each] or [0]))


def measure() -> list[str]:
    found = {name: rates_on(make()) for name, make in WORKLOADS.items()}
    samplers = [*OURS, *NUTS_PEERS, *OTHER_PEERS]
    header = ["Work", *samplers, *(f"{method} over the best peer" for method in OURS)]
    lines = [f"| {' | '.join(header)} |", "|---" * len(header) + "|"]
    for work, rates in found.items():
        medians = {name: median(each) for name, each in rates.items()}
        cells = [f"{medians[name]:,.0f}" if name in rates else "" for name in samplers]
        best = max(medians[name] for name in rates if name not in OURS) or np.nan
        for method in OURS:
            target = f" (target {TARGETS[method][work]:,})" if work in TARGETS[method] else ""
            cells.append(f"{medians[method] / best:,.1f}×{target}" if method in rates else "")
        lines.append(f"| {work} | {' | '.join(cells)} |")
    dropped = [
        f"{name} on {work}: {rates.count(None)} of {len(rates)}"
        for work, each in found.items()
        for name, rates in each.items()
        if None in rates
    ]
    return [*lines, "", f"Runs that disagreed with the reference: {'; '.join(dropped) or 'none'}."]


def main(names: list[str]) -> None:
    if unknown := set(names) - set(WORKLOADS):
        sys.exit(f"There is no work {', '.join(unknown)}. Choose from {', '.join(WORKLOADS)}.")
    for name in names or WORKLOADS:
        work = WORKLOADS[name]()
        for method in methods_for(work):
            runs = [ours(method, work)(seed) for seed in range(1, 5)][1:]
            rates, spent = [rate(run, work) for run in runs], [run.cpu_seconds for run in runs]
            print(
                f"{name} {method}: {median(rates):,.0f} effective draws per CPU second, "
                f"{np.median(spent) * 1e3:.1f} ms a fit, {rates.count(None)} of {len(runs)} wrong",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
