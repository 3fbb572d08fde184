"""Run the chains on threads, in chunks short enough for Ctrl-C and a progress bar."""

import itertools
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress

import numpy as np

from gemcmc.engines.exponentiated.gibbs.adaptive import HULL_SHAPE
from gemcmc.engines.exponentiated.gibbs.compiling import Loop, StepError
from gemcmc.engines.exponentiated.gibbs.extended import Steps, run_extended_sweeps
from gemcmc.engines.exponentiated.gibbs.kundu_gupta import draw_gammas, run_sweeps
from gemcmc.engines.exponentiated.gibbs.preparation import (
    complete_data,
    observed_posterior,
    starting_states,
    steps_for,
)
from gemcmc.engines.exponentiated.gibbs.trace import COLUMNS, KNOWN, PROPOSALS, ROUTE
from gemcmc.engines.exponentiated.surface import surface_of
from gemcmc.engines.quadrature.grids import Quadrature
from gemcmc.engines.sampling.chains import Plan
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import NumericalError
from gemcmc.numerics.progress import Progress
from gemcmc.results.samples import Run

_WARMUP = 1000
_ROW_SWEEPS_PER_CHUNK = 50_000  # about a tenth of a second of slice steps
_MOST_SWEEPS_PER_CHUNK = 12_000  # few enough for the trace to stay in the processor's cache
_FEWEST_SWEEPS_FOR_THREADS = (
    100_000  # fewer of the paper's are over in a hundredth of a second or so
)


def sample(quadrature: Quadrature, plan: Plan, starts: Sequence[Mapping[str, float]]) -> Run:
    """`starts` holds each chain's given starting logs, by name."""
    streams = plan.streams()
    states = starting_states(quadrature, starts, streams)
    steps = steps_for(quadrature.model, surface_of(quadrature).likelihood)
    loop, arguments_for, chunk = _sampler_for(quadrature, steps, states)
    warmup = _WARMUP if plan.warmup is None else plan.warmup
    length, shape = warmup + plan.draws * plan.thin, (plan.chains, plan.draws)
    logs = {name: np.empty(shape) for name in quadrature.model.free}
    stats: dict[str, np.ndarray] = {
        "route": np.empty(shape, np.int8),
        "proposals": np.empty(shape, np.int32),
    }
    done, proposals = [0] * plan.chains, [0.0] * plan.chains

    def chunks_of(chain: int) -> Iterator[None]:
        """Run the chain, pausing after each chunk."""
        arguments, trace = arguments_for(streams[chain]), _trace(states[chain], min(chunk, length))
        (gamma_stream,) = streams[chain].spawn(1)  # its own, or the run's length would move draws
        while done[chain] < length:
            trace = trace[: 1 + length - done[chain]]
            gammas = draw_gammas(gamma_stream, steps.given, len(trace) - 1)
            try:
                loop(trace, gammas, *arguments)
            except StepError as error:
                raise NumericalError(
                    f"Gibbs chain {chain} stopped because {error}.",
                    "Check any init=, or use the default method or integrate().",
                    "Check any start, or use --method auto or --method integrate.",
                ) from None
            skipped = max(warmup - done[chain], 0)
            sweeps, earlier = trace[1 + skipped :], done[chain] + skipped - warmup
            kept, slot = sweeps[(-earlier - 1) % plan.thin :: plan.thin], earlier // plan.thin
            for name, values in (logs | stats).items():
                values[chain, slot : slot + len(kept)] = kept[:, COLUMNS.index(name)]
            proposals[chain] += sweeps[:, PROPOSALS].sum()
            done[chain] += len(trace) - 1
            trace[0] = trace[-1]
            yield

    if loop.ready is None:
        with _compilation_notice(plan.progress):
            loop.load(_trace(states[0], 1), np.empty(1), *arguments_for(streams[0]))
    is_short = steps.are_the_papers and plan.chains * length < _FEWEST_SWEEPS_FOR_THREADS
    threads = min(plan.threads or (1 if is_short else os.cpu_count() or 1), plan.chains)
    chains = [chunks_of(chain) for chain in range(plan.chains)]
    with Progress(plan.chains * length, plan.progress, "sweep") as progress:
        _on_threads(chains, threads, lambda: progress.reach(sum(done)))
    rate = plan.chains * (length - warmup) / sum(proposals) if sum(proposals) else 1.0
    return Run("gibbs", logs, stats, float(rate), warmup)


def _sampler_for(
    quadrature: Quadrature, steps: Steps, states: Sequence[Floats]
) -> tuple[Loop, Callable[[np.random.Generator], tuple[object, ...]], int]:
    """The loop, a maker of one chain's own arguments to it, and how many sweeps make a chunk."""
    rows = surface_of(quadrature).likelihood
    data, log_rate = complete_data(quadrature, steps)
    # The chunks depend on the problem alone, so that no timing can change a draw.
    chunk = max(_ROW_SWEEPS_PER_CHUNK // (rows.rows + len(data.weight) + 5), 1)
    chunk = min(chunk * (1 if any(steps.slices) else 20), _MOST_SWEEPS_PER_CHUNK)
    if steps.are_the_papers:
        return run_sweeps, lambda rng: (rng, data, log_rate, steps.given, _hull()), chunk
    posterior = observed_posterior(quadrature, steps, data.table, states)

    def arguments_for(rng: np.random.Generator) -> tuple[object, ...]:
        own_data = data._replace(offset=data.offset.copy())
        likelihood = posterior.likelihood._replace(increments=np.empty(rows.rows))
        return rng, own_data, log_rate, steps, posterior._replace(likelihood=likelihood), _hull()

    return run_extended_sweeps, arguments_for, chunk


def _hull() -> Floats:
    return np.empty(HULL_SHAPE)


def _trace(state: Floats, sweeps: int) -> Floats:
    trace = np.empty((1 + sweeps, len(COLUMNS)))
    trace[0, :ROUTE], trace[0, ROUTE:] = state, (KNOWN, 0)
    return trace


def _on_threads(chains: Sequence[Iterator[None]], threads: int, tick: Callable[[], None]) -> None:
    if threads == 1:
        for _ in itertools.chain(*chains):
            tick()
        return

    def run(chunks: Iterator[None]) -> None:
        with suppress(StopIteration):
            while not stop.is_set():
                next(chunks)

    # The pool never waits for a thread whose start Ctrl-C cut short, so none may be at work yet.
    all_started, stop = threading.Event(), threading.Event()
    with ThreadPoolExecutor(threads, initializer=all_started.wait) as pool:
        try:
            running = {pool.submit(run, chunks) for chunks in chains}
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
