"""Time several pieces of work in turn, so that a drift in the machine's speed affects all alike."""

import time
from collections.abc import Callable

import numpy as np


def median_cpu_seconds(*works: Callable[[], object], rounds: int) -> list[float]:
    spent = np.empty((rounds + 1, len(works)))
    for row in spent:
        for column, work in enumerate(works):
            began = time.process_time()
            work()
            row[column] = time.process_time() - began
    return np.median(spent[1:], axis=0).tolist()  # the first round loads the code
