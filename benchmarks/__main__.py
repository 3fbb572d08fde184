"""Run every benchmark, or those named, and print Markdown: `python -m benchmarks [PART ...]`."""

import os
import platform
import sys
import time
from importlib import import_module
from importlib.metadata import distributions

PARTS = ("efficiency", "b10", "first_answer", "waits")
PARTS += ("mle", "large_data", "scaling", "floor", "studies")
_PACKAGES = ("numpy", "scipy", "numba", "numpyro", "jax", "pymc", "nutpie", "emcee")
_PACKAGES += ("surpyval", "lifelines")


def main(parts: list[str]) -> None:
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"There is no benchmark {', '.join(unknown)}. Choose from {', '.join(PARTS)}.")
    # Idle threads spin, which would count against whoever started them. The second XLA flag
    # compiles NUTS's loops whole, which doubles NumPyro's speed on small models.
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    os.environ["XLA_FLAGS"] = (
        "--xla_cpu_multi_thread_eigen=false "
        "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=100000000"
    )
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    found = {each.name.lower(): each.version for each in distributions()}
    versions = ", ".join(f"{name} {found[name]}" for name in _PACKAGES if name in found)
    print(f"Python {platform.python_version()} on {os.cpu_count()} cores; {versions}.")
    for part in parts or PARTS:
        began = time.perf_counter()
        lines = import_module(f"benchmarks.{part}").measure()
        print(f"\n## {part} ({time.perf_counter() - began:.0f} s)\n", *lines, sep="\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
