"""What a long command is doing, on standard error."""

import sys
import threading
import time
from typing import Any, Self

from gemcmc.cli.console import tell
from gemcmc.numerics.progress import Progress

# In processor time, so that waiting for typed input, or for a busy machine, is not counted.
QUIET_SECONDS = 2.0
_TICK, _BETWEEN_LINES = 0.25, 30.0


class Status:
    """Silent until the work has proved long. Set `stage` to say what is being done.

    A terminal gets one line with a clock, which goes at the end. A log gets a line for each stage,
    and another every half minute.
    """

    def __init__(self, stage: str) -> None:
        self.stage = stage
        self._started, self._done = time.process_time(), threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._silent = Progress(None, False)  # so that the library starts no second clock

    def __enter__(self) -> Self:
        self._silent.__enter__()
        self._thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._done.set()
        self._thread.join()
        self._silent.__exit__()

    def _watch(self) -> None:
        start, told, when = time.monotonic(), "", 0.0
        line: Any = None
        while not self._done.wait(_TICK):
            if time.process_time() - self._started < QUIET_SECONDS or sys.stderr is None:
                continue
            stage, seconds = self.stage, time.monotonic() - start
            text = f"{stage}… {seconds:.0f} s"
            if sys.stderr.isatty():
                from tqdm import tqdm  # It keeps this line apart from a sampler's own bar.

                line = tqdm(bar_format="{desc}", leave=False) if line is None else line
                line.set_description_str(text.replace("…", "..."))
            elif stage != told or seconds - when > _BETWEEN_LINES:
                tell(text)
                told, when = stage, seconds
        if line is not None:
            line.close()
