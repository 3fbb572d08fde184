"""The unit of work that travels to a worker, and to a checkpoint.

Replications are computed and tallied in blocks whose bounds depend on the job alone, and a chunk
is a run of whole blocks. So neither its size nor where it ran can change a single bit.
"""

import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from gemcmc._version import __version__
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet
from gemcmc.numerics.progress import progress_wanted
from gemcmc.studies.experiments import Experiment
from gemcmc.studies.tally import Tally


class Job(Protocol):
    """One cell of a study, as a dataclass."""

    @property
    def experiment(self) -> Experiment: ...

    @property
    def block(self) -> int:
        """How many replications are computed together."""

    def replicate(self, seed: int, replications: range) -> tuple[Floats, dict[int, str]]:
        """Numbers to average, and notes on any NaN.

        The first axis is the replications. The last is the measures, ending in whether it warned.
        """


class Chunk(NamedTuple):
    job: int
    replications: range
    seed: int
    keep: bool


class Outcome(NamedTuple):
    tallies: Floats  # a `Tally` for each block
    notes: dict[int, str]
    values: Floats  # empty unless they are kept


@quiet
@progress_wanted(False)  # the study has a bar of its own
def compute(job: Job, chunk: Chunk) -> Outcome:
    tallies, kept = [], []
    notes: dict[int, str] = {}
    with _one_blas_thread():
        for start in range(0, len(chunk.replications), job.block):
            values, noted = job.replicate(chunk.seed, chunk.replications[start : start + job.block])
            tallies.append(Tally.of(values))
            kept.append(values if chunk.keep else values[:0].copy())
            notes = noted | notes
    return Outcome(np.array(tallies), notes, np.concatenate(kept))


def compute_elsewhere(version: str, pickled_job: bytes, chunk: Chunk) -> Outcome:
    """`compute`, in another process."""
    if version != __version__:
        raise GemcmcError(
            f"A worker has gemcmc {__version__}, but the study was started with {version}.",
            "Install the same version everywhere.",
        )
    try:
        job = pickle.loads(pickled_job)
    except (ImportError, AttributeError) as error:
        raise GemcmcError(
            f"A worker cannot load the study: {error}.",
            "Install your own modules on the workers, or define the functions in the script.",
        ) from None
    return compute(job, chunk)


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


_lock = threading.Lock()
_limits: list[Any] = []  # one for each thread inside; the first remembers the user's setting


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """How BLAS splits a sum among its threads shows in the last bit."""
    with _lock:
        _limits.append(None if _limits else _thread_pools().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if first := _limits.pop():
                first.restore_original_limits()
