"""Fits leave the rest of the user's program alone, and work wherever that program runs them."""

import multiprocessing
import random
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import matplotlib as mpl
import numpy as np
import pytest

import gemcmc as gm


def answers(seed):
    times = gm.genexp(alpha=2, lam=1).rvs(30, seed)
    data, model = gm.Lifetimes(times, failed=times < 2.5), gm.GeneralizedExponential()
    fits = [model.sample(data, method=m, draws=1000, seed=seed) for m in ("auto", "gibbs")]
    fits += [model.integrate(data), model.lindley(data), model.mle(data)]
    return [fit.estimate(gm.Reliability(1)) for fit in fits]


def global_state():
    legacy = np.random.get_state()  # noqa: NPY002
    return (
        random.getstate(),
        (legacy[1].tobytes(), legacy[2]),
        list(warnings.filters),
        np.geterr(),
        dict(mpl.rcParams.copy()),
    )


def test_no_global_state_and_no_input_changes(tmp_path):
    def work(folder):
        times, counts = np.array([9.0, 2, 5, 7, 3, 4, 6, 12]), np.array([1, 2] * 4)
        data = gm.Lifetimes(times, failed=times < 10, counts=counts)
        post = gm.GeneralizedExponential().sample(data, method="gibbs", draws=1000, seed=1)
        gm.write_report(post, folder)
        assert times.tolist() == [9, 2, 5, 7, 3, 4, 6, 12]
        assert counts.tolist() == [1, 2] * 4
        assert times.flags.writeable

    work(tmp_path / "first")  # other libraries add filters of their own when they are imported
    before = global_state()
    work(tmp_path / "second")
    assert global_state() == before


def test_fits_in_concurrent_threads_equal_serial_ones():
    serial = [answers(seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(answers, range(4))) == serial


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize(
    "start", sorted({*multiprocessing.get_all_start_methods()} - {"forkserver"})
)
def test_fits_in_worker_processes_after_one_in_the_parent(start):
    expected = answers(1)
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        assert pool.submit(answers, 1).result(timeout=300) == pytest.approx(expected, rel=1e-9)


def test_a_first_answer_waits_for_no_compiler_and_no_heavy_import():
    script = (
        "import sys, gemcmc as gm\n"
        "print(gm.GeneralizedExponential().sample(gm.datasets.load('ball_bearings'), seed=1))\n"
        "heavy = {'numba', 'arviz', 'arviz_stats', 'xarray', 'matplotlib', 'scipy.stats'}\n"
        "sys.exit(str(heavy & set(sys.modules)) if heavy & set(sys.modules) else 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
