"""What ten times the rows, or ten times the draws, costs in time and in memory."""

import tracemalloc
from collections.abc import Callable

import gemcmc as gm
from benchmarks.large_data import KINDS, simulated
from benchmarks.timing import median_cpu_seconds
from benchmarks.workloads import CHAINS

ROWS, DRAWS = 100_000, 25_000  # the smaller of each pair
_FEW_ROWS, _FEW_DRAWS = 23, 250


def fitting(method: str, kind: str, rows: int, draws: int) -> Callable[[], object]:
    times, failed = simulated(kind, rows)
    return lambda: gm.GeneralizedExponential().sample(
        gm.Lifetimes(times, failed=failed),
        method=method,
        chains=CHAINS,
        draws=draws,
        warmup=50,
        seed=1,
        progress=False,
    )


def peak_bytes(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(small: Callable[[], object], large: Callable[[], object]) -> str:
    less, more = median_cpu_seconds(small, large, rounds=3)
    return f"{more / less:.1f}× | {peak_bytes(large) / peak_bytes(small):.1f}×"


def measure() -> list[str]:
    lines = ["| Ten times the | Rows: time | Rows: memory | Draws: time | Draws: memory |"]
    lines.append("|---" * 5 + "|")
    for method in ("auto", "gibbs"):
        for kind in KINDS:
            rows = growth(*(fitting(method, kind, n, _FEW_DRAWS) for n in (ROWS, 10 * ROWS)))
            draws = growth(*(fitting(method, kind, _FEW_ROWS, n) for n in (DRAWS, 10 * DRAWS)))
            lines.append(f"| {method}, {kind} | {rows} | {draws} |")
    return lines
