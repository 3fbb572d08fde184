"""Run jobs in chunks, and add up what they give in one fixed order."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gemcmc.numerics.arguments import integer_seed, whole_number
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.files import PathLike
from gemcmc.numerics.limits import Limit
from gemcmc.studies.checkpoints import Checkpoint
from gemcmc.studies.chunks import Chunk, Job, Outcome
from gemcmc.studies.tally import Tally
from gemcmc.studies.workers import Workers, open_workers

_REPLICATIONS = Limit("The number of replications", 10**10, "Run fewer.")
_WORKERS = Limit("The number of local workers", 1024, "Start no more than there are cores.")
_CHUNKS_PER_JOB, _MOST_BLOCKS = 100, 20


@dataclass
class Totals:
    """What one job came to."""

    tally: Tally
    notes: dict[int, str] = field(default_factory=dict)
    kept: list[Floats] = field(default_factory=list)


@dataclass(frozen=True)
class Run:
    totals: list[Totals]
    replications: int
    seed: int

    def table(self, rows: Any) -> Any:
        """A DataFrame that remembers the seed."""
        import pandas as pd

        table = pd.DataFrame(rows)
        table.attrs["seed"] = self.seed
        return table


def run_jobs(
    jobs: Sequence[Job],
    replications: int,
    seed: Any,
    *,
    executor: Any = None,
    workers: int | None = None,
    chunk_size: int | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = True,
    keep: bool = False,
) -> Run:
    """The options are those of `Study.run`."""
    from tqdm import tqdm

    _REPLICATIONS.check(replications := whole_number("replications", replications, least=2))
    workers = None if workers is None else whole_number("workers", workers)
    chunk_size = None if chunk_size is None else whole_number("chunk_size", chunk_size)
    if executor is None:
        _WORKERS.check(workers or 1)
    seed, store = None if seed is None else integer_seed(seed), None
    totals: dict[int, Totals] = {}
    with open_workers(jobs, executor, workers) as pool:
        if checkpoint is not None:
            store = Checkpoint(checkpoint, jobs, replications, seed, chunk_size, keep)
            seed, chunk_size = store.seed, store.chunk_size
        seed, size = integer_seed(seed), replications * len(jobs)
        chunks = _chunks(jobs, replications, seed, chunk_size, keep)
        bar = tqdm(total=size, unit=" replications", delay=1, leave=False, disable=not progress)
        with bar, closing(_in_order(chunks, size, pool, store, bar)) as outcomes:
            for chunk, outcome in outcomes:
                _add(totals, chunk, outcome)
    return Run(list(totals.values()), replications, seed)


def _chunks(
    jobs: Sequence[Job], replications: int, seed: int, size: int | None, keep: bool
) -> Iterator[Chunk]:
    for index, job in enumerate(jobs):
        usual = min(max(replications // (_CHUNKS_PER_JOB * job.block), 1), _MOST_BLOCKS)
        step = job.block * (-(-size // job.block) if size else usual)
        for start in range(0, replications, step):
            yield Chunk(index, range(start, min(start + step, replications)), seed, keep)


def _in_order(
    chunks: Iterator[Chunk], left: int, pool: Workers, store: Checkpoint | None, bar: Any
) -> Any:
    """Each chunk with its outcome. Only a few are held at a time, and each is saved as it ends."""
    queue: deque[tuple[Chunk, Future[Outcome]]] = deque()
    running: dict[Future[Outcome], Chunk] = {}
    try:
        while left or queue:
            while left and len(queue) < pool.capacity:
                chunk = next(chunks)
                if saved := store and store.load(chunk):
                    (future := Future[Outcome]()).set_result(saved)
                    bar.update(len(chunk.replications))
                else:
                    running[future := pool.submit(chunk, left)] = chunk
                queue.append((chunk, future))
                left -= len(chunk.replications)
            if queue[0][1] in running:
                for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                    chunk, outcome = running.pop(future), future.result()
                    if store:
                        store.save(chunk, outcome)
                    bar.update(len(chunk.replications))
            while queue and queue[0][1] not in running:
                chunk, future = queue.popleft()
                yield chunk, future.result()
    finally:
        pool.abandon(list(running))


def _add(totals: dict[int, Totals], chunk: Chunk, outcome: Outcome) -> None:
    nothing = Tally(*np.zeros(outcome.tallies.shape[1:]))
    total = totals.setdefault(chunk.job, Totals(nothing))
    for block in outcome.tallies:
        total.tally = total.tally.joined(Tally(*block))
    total.notes = outcome.notes | total.notes
    if chunk.keep:
        total.kept.append(outcome.values)
