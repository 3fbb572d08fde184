"""Run the whole validation, as `make validate` does, or the parts that are named."""

import argparse
import os
import sys
import time

from validation import calibration, controls, coverage, fuzz, geweke, sweep
from validation.wider import calibration as wider_calibration, sweep as wider_sweep

# Those that a change is likeliest to break come first.
PARTS = {
    "wider-sweep": wider_sweep,
    "controls": controls,
    "fuzz": fuzz,
    "coverage": coverage,
    "wider-calibration": wider_calibration,
    "sweep": sweep,
    "geweke": geweke,
    "calibration": calibration,
}


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1, help="processes")
    given = parser.parse_args(arguments)
    if unknown := [name for name in given.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; the parts are {', '.join(PARTS)}")
    failed = []
    for name in given.parts or PARTS:
        began, section = time.monotonic(), PARTS[name].run(full=True, workers=given.workers)
        print(f"{section}\n({name}: {(time.monotonic() - began) / 60:.1f} minutes)\n", flush=True)
        failed += [name] * (not section.passed)
    print(f"FAILED: {', '.join(failed)}." if failed else "Every part that ran passed.")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
