"""Whatever happens to Numba or its cache, the answers stay the same."""

import gc
import json
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from gemcmc.engines.exponentiated.gibbs import compiling, pipeline

DRAWS = """
import numpy as np
from scipy import stats
import gemcmc as gm

GE, EW = gm.GeneralizedExponential, gm.ExponentiatedWeibull
low, high = [1, 2.5, 0, 3, 2, 4, 7], [1, 2.5, 2, np.inf, 5, 4, 7]
problems = [
    (GE(), gm.datasets.load("ball_bearings")),
    (GE(), gm.genexp(alpha=0.3, lam=1).rvs(4, 1)),
    (EW(), gm.Lifetimes.from_intervals(low, high)),
    (GE(alpha=stats.uniform(1, 9)), gm.Lifetimes.from_intervals(low, high, entry=[0.5] + [0] * 6)),
]
fits = [m.sample(d, method="gibbs", chains=1, warmup=0, draws=60, seed=1) for m, d in problems]
draws = [fit.log_draws["lam"][0].tolist() for fit in fits]
"""


def double(values):
    values[0] *= 2


def run_as_a_new_process_would():
    loop, values = compiling.Loop(double), np.array([21.0])
    loop(values)
    assert values[0] == 42
    return sum(loop.ready.stats.cache_hits.values())


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """The folder of a cache that has just been written."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert run_as_a_new_process_would() == 0
    return next(tmp_path.iterdir())


def test_a_loop_is_cached_until_the_source_of_any_step_changes(cache, monkeypatch):
    assert run_as_a_new_process_would() == 1
    monkeypatch.setattr(compiling, "_SOURCES", b"edited")
    assert [run_as_a_new_process_would() for _ in range(2)] == [0, 1]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc", "*.sha256"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[:-9], lambda data: data[:40] + bytes(9) + data[49:]],
    ids=["empty", "cut short", "overwritten"],
)
def test_a_damaged_cache_is_written_afresh(cache, pattern, damage):
    (path,) = cache.glob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert [run_as_a_new_process_would() for _ in range(2)] == [0, 1]


def test_a_cache_that_cannot_be_read_or_cleared_is_passed_over(cache):
    (index,) = cache.glob("*.nbi")
    index.unlink()
    index.mkdir()
    assert run_as_a_new_process_would() == 0


@pytest.mark.parametrize("refused", ["os.makedirs", "os.replace", "pathlib.Path.write_bytes"])
def test_a_cache_that_cannot_be_written_is_passed_over(tmp_path, monkeypatch, refused):
    def refuse(*arguments, **options):
        raise OSError("read-only, or full")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(refused, refuse)
    assert [run_as_a_new_process_would() for _ in range(2)] == [0, 0]


def test_a_fault_in_a_loop_is_not_taken_for_one_in_the_cache(cache):
    with pytest.raises(numba.TypingError):
        compiling.Loop(double)(1.0)


def test_numba_still_compiles_steps_without_allocation():
    step = compiling.compiled(lambda size: np.empty(size)[0])
    with pytest.raises(Exception, match="NRT"):
        numba.njit(lambda size: step(size))(1)


@pytest.mark.parametrize("is_tried", [True, False])
def test_a_step_is_left_for_its_loop_to_optimise_by_a_numba_that_was_tried(monkeypatch, is_tried):
    if is_tried and numba.version_info.short > pipeline.NEWEST_TRIED:
        pytest.skip("try this Numba, and raise NEWEST_TRIED")
    if not is_tried:
        monkeypatch.setattr(pipeline, "NEWEST_TRIED", (0, 0))
    left, leave = [], pipeline._leave_to_callers
    monkeypatch.setattr(pipeline, "_leave_to_callers", lambda step: left.append(leave(step)))
    inner = compiling.compiled_apart(lambda x: x + 1)
    outer = compiling.compiled(lambda x: 2 * inner(x))
    loop = numba.njit(lambda x: outer(x))
    assert loop(20.0) == 42
    assert len(left) == 2 * is_tried
    if is_tried:
        assert "noinline" in loop.inspect_llvm(loop.signatures[0])


def test_compiling_leaves_the_garbage_collector_as_it_was(cache):
    assert gc.isenabled()
    assert not gc.get_freeze_count()
    gc.freeze()
    try:
        run_as_a_new_process_would()
        assert gc.get_freeze_count()
    finally:
        gc.unfreeze()


def test_the_draws_are_the_same_without_the_compiler():
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", DRAWS + "print(draws)"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[4],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    exec(DRAWS, compiled := {})
    assert np.allclose(json.loads(done.stdout), compiled["draws"], rtol=1e-7)
