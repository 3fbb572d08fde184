"""Where chunks run: in this process, on the local cores, on any executor, or on Dask."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

from gemcmc._version import __version__
from gemcmc.numerics.errors import GemcmcError, GemcmcWarning, warn
from gemcmc.studies.chunks import Chunk, Job, Outcome, compute, compute_elsewhere

_CHUNKS_PER_WORKER = 4
_TRIAL_SECONDS, _WORTH_STARTING_SECONDS = 0.5, 2.0
_CONNECT_SECONDS = 10


class Workers:
    """Runs chunks in this process until it is given an executor, or starts one."""

    def __init__(self, jobs: Sequence[Job], count: int | None, stack: ExitStack) -> None:
        self._jobs, self._count, self._stack = jobs, count, stack
        self._executor: Any = None
        self._client: Any = None
        self._is_ours = False
        self._pickled: tuple[int, bytes] = (-1, b"")
        self._seconds, self._replications, self._counted_at = 0.0, 0, time.monotonic()

    @property
    def capacity(self) -> int:
        """How many chunks to have under way."""
        if self._client is not None and time.monotonic() - self._counted_at > 2:
            self._count_cluster()
        return 1 if self._executor is None else _CHUNKS_PER_WORKER * (self._count or 16)

    def submit(self, chunk: Chunk, left: int) -> "Future[Outcome]":
        """`left` counts the replications that are still to do."""
        if self._executor is None and self._is_worth_starting(left):
            self._start_processes()
        job = self._jobs[chunk.job]
        if isinstance(self._executor, ThreadPoolExecutor):
            return self._executor.submit(compute, job, chunk)
        if self._executor is not None:
            pickled = self._pickle(chunk.job)
            return self._executor.submit(compute_elsewhere, __version__, pickled, chunk)
        future: Future[Outcome] = Future()
        started = time.monotonic()
        future.set_result(compute(job, chunk))
        self._seconds += time.monotonic() - started
        self._replications += len(chunk.replications)
        return future

    def abandon(self, futures: "Sequence[Future[Outcome]]") -> None:
        """Free the user's executor. Our own processes are killed, and their futures with them."""
        for future in [] if self._is_ours else futures:
            future.cancel()

    def use(self, executor: Any) -> None:
        if isinstance(executor, str):
            executor = self._stack.enter_context(_connect(executor))
        if hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):
            self._client, self._executor = executor, executor.get_executor(pure=False)
            if not self._count_cluster():
                warn(GemcmcWarning("The Dask cluster has no workers.", "The study waits for one."))
        elif isinstance(executor, Executor):
            self._executor = executor
            self._count = self._count or getattr(executor, "_max_workers", None)
        else:
            raise GemcmcError(
                f"{executor!r:.80} is not an executor.",
                "Give a concurrent.futures.Executor, a Dask client, or a Dask scheduler's address.",
            )

    def _count_cluster(self) -> int:
        self._count, self._counted_at = sum(self._client.nthreads().values()), time.monotonic()
        return self._count

    def _is_worth_starting(self, left: int) -> bool:
        if self._count:
            return self._count > 1
        to_go = self._seconds * left / max(self._replications, 1)
        return self._seconds > _TRIAL_SECONDS and to_go > _WORTH_STARTING_SECONDS

    def _start_processes(self) -> None:
        import loky

        is_asked_for = self._count is not None
        self._count = self._count or loky.cpu_count()
        if multiprocessing.current_process().daemon:  # which may have no children
            self._count = 1
        try:
            self._pickle(0)
        except GemcmcError as error:
            if is_asked_for:
                raise
            self._count = 1
            warn(GemcmcWarning(error.problem, "It runs on one core."))
        if self._count > 1:
            # Unlike the standard pool, loky's needs no `if __name__ == "__main__"` in a script.
            self._executor = loky.ProcessPoolExecutor(
                self._count, initializer=_follow_parent, initargs=(os.getpid(),)
            )
            self._is_ours = True
            self._stack.callback(self._executor.shutdown, kill_workers=True)

    def _pickle(self, index: int) -> bytes:
        """Cloudpickle carries lambdas and a notebook's functions through any executor."""
        import cloudpickle

        if self._pickled[0] != index:
            try:
                self._pickled = index, cloudpickle.dumps(self._jobs[index])
            except Exception as error:
                raise GemcmcError(
                    f"The study cannot be sent to other processes: {error}.",
                    "Pass workers=1, or a ThreadPoolExecutor.",
                ) from None
        return self._pickled[1]


@contextmanager
def open_workers(jobs: Sequence[Job], executor: Any, count: int | None) -> Iterator[Workers]:
    """What was started or connected here is closed; the user's executor is left running."""
    with ExitStack() as stack:
        workers = Workers(jobs, count, stack)
        try:
            if executor is not None:
                workers.use(executor)
            yield workers
        except Exception as error:
            is_dasks = type(error).__module__.startswith("distributed.")
            if not (is_dasks or isinstance(error, BrokenExecutor | CancelledError)):
                raise
            raise GemcmcError(
                f"The workers were lost before the study ended ({type(error).__name__}).",
                "Run it again; with checkpoint=FOLDER, finished work is kept.",
                "Run it again; with --checkpoint FOLDER, finished work is kept.",
            ) from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise GemcmcError(
            "A scheduler's address needs Dask.", "Install it with: pip install 'gemcmc[dask]'"
        ) from None
    fix = "Check the address, which looks like tcp://HOST:8786, and that the scheduler runs."
    if not address.strip():  # Dask would start a cluster of its own
        raise GemcmcError("The scheduler's address is empty.", fix)
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise GemcmcError(f"No Dask scheduler answers at {address!r}: {error}.", fix) from None


def _follow_parent(parent: int) -> None:
    """A worker leaves Ctrl-C to the study, and does not outlive one that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's id
        threading.Thread(target=watch, daemon=True).start()
