"""What the coverage checks of one sample share: a test's size, and the life that is bounded."""

import numpy as np

LOG_HAZARD_AT_B10 = np.log(-np.log(0.9))


def units_for(failures: int) -> int:
    return max(20, failures + 10)
