"""Run the chains on threads, in chunks short enough for Ctrl-C and a progress bar."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager

import numpy as np

from gemcmc.engines.exponentiated.gibbs.preparation import (
    complete_data,
    observed_posterior,
    starting_states,
    steps_for,
)
from gemcmc.engines.exponentiated.gibbs.scalar import BOUND_BROKEN, EXHAUSTED, IMPOSSIBLE
from gemcmc.engines.exponentiated.gibbs.sweep import Trace, advance
from gemcmc.engines.quadrature.grids import Quadrature
from gemcmc.engines.sampling.chains import Plan
from gemcmc.numerics.errors import NumericalError
from gemcmc.numerics.progress import Progress
from gemcmc.results.samples import Run
from gemcmc.vocabulary.spec import PARAMETERS

_WARMUP = 1000
_ROW_SWEEPS_PER_CHUNK = 50_000  # about a tenth of a second of slice steps
_FAILURES = {
    EXHAUSTED: "a rejection step accepted nothing",
    BOUND_BROKEN: "an envelope failed to bound its target",
    IMPOSSIBLE: "it reached values beyond floating point",
}


def sample(quadrature: Quadrature, plan: Plan, starts: Sequence[Mapping[str, float]]) -> Run:
    """`starts` holds each chain's given starting logs, by name."""
    model, streams = quadrature.model, plan.streams()
    steps = steps_for(model, quadrature.surface.likelihood)
    states = starting_states(quadrature, starts, streams)
    posterior, blank = (
        observed_posterior(quadrature, steps, states),
        complete_data(quadrature, steps),
    )
    warmup = _WARMUP if plan.warmup is None else plan.warmup
    length, shape = warmup + plan.draws * plan.thin, (plan.chains, plan.draws)
    logs = np.empty((plan.chains, len(PARAMETERS), plan.draws))
    route, proposals = np.empty(shape, np.int8), np.empty(shape, np.int32)
    # The chunks depend on the problem alone, so that no timing can change a draw.
    chunk = max(_ROW_SWEEPS_PER_CHUNK // (len(posterior.rows) + len(blank.weight) + 5), 1)
    chunk *= 1 if any(steps.slices) else 10
    done, tallies, stop = [0] * plan.chains, [0] * plan.chains, threading.Event()

    def arguments_of(chain: int) -> tuple[object, ...]:
        own = blank._replace(offset=blank.offset.copy())
        record = Trace(logs[chain], route[chain], proposals[chain], warmup, plan.thin)
        return streams[chain], steps, posterior, own, states[chain], record

    def run_chain(chain: int) -> None:
        arguments = arguments_of(chain)
        for first in range(0, length, chunk):
            if stop.is_set():
                return
            done[chain] = min(first + chunk, length)
            outcome = advance(*arguments, first, done[chain])
            if outcome < 0:
                raise NumericalError(
                    f"Gibbs chain {chain} stopped because {_FAILURES[outcome]}.",
                    "Check any init=, or use the default method or integrate().",
                    "Check any start, or use --method auto or --method integrate.",
                )
            tallies[chain] += outcome

    is_compiled = bool(advance.signatures)  # type: ignore[attr-defined]
    with _compilation_notice(plan.progress and not is_compiled):
        advance(*arguments_of(0), 0, 0)  # fills the table
    with Progress(plan.chains * length, plan.progress, "sweep") as progress:
        _on_threads(run_chain, plan, stop, lambda: progress.reach(sum(done)))
    free = {name: logs[:, PARAMETERS.index(name)].copy() for name in model.free}
    rate = plan.chains * (length - warmup) / sum(tallies) if sum(tallies) else 1.0
    return Run("gibbs", free, {"route": route, "proposals": proposals}, rate, warmup)


def _on_threads(
    run_chain: Callable[[int], None], plan: Plan, stop: threading.Event, tick: Callable[[], None]
) -> None:
    # The pool never waits for a thread whose start Ctrl-C cut short, so none may be at work yet.
    all_started = threading.Event()
    threads = min(plan.threads or os.cpu_count() or 1, plan.chains)
    with ThreadPoolExecutor(threads, initializer=all_started.wait) as pool:
        try:
            running = {pool.submit(run_chain, chain) for chain in range(plan.chains)}
            all_started.set()
            while running:
                finished, running = wait(running, timeout=0.1, return_when=FIRST_EXCEPTION)
                for future in finished:
                    future.result()
                tick()
        finally:
            stop.set()
            all_started.set()


@contextmanager
def _compilation_notice(wanted: bool) -> Iterator[None]:
    """Loading from the cache is quick, so a long wait means that Numba is compiling."""
    notice = "Compiling the Gibbs sampler. Later runs load it from a cache."
    timer = threading.Timer(3.0, lambda: print(notice, file=sys.stderr))
    if wanted:
        timer.start()
    try:
        yield
    finally:
        timer.cancel()
