"""Run the whole validation: `make validate`."""

import os
import sys
import time

from validation import calibration, controls, coverage, geweke, sweep
from validation.wider import calibration as wider_calibration, sweep as wider_sweep


def main() -> int:
    workers, began, passed = os.cpu_count() or 1, time.monotonic(), True
    for part in (sweep, wider_sweep, calibration, wider_calibration, coverage, geweke, controls):
        section = part.run(full=True, workers=workers)
        print(f"{section}\n({(time.monotonic() - began) / 60:.1f} minutes so far)\n", flush=True)
        passed &= section.passed
    print("The validation passed." if passed else "The validation FAILED.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
