import functools
import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.studies import Estimator, Study
from gemcmc.studies.checkpoints import MANIFEST
from gemcmc.studies.fingerprints import fingerprint

SCRIPT = """
import os, signal, sys
import scipy.stats
import gemcmc as gm

def own(data):
    print(end=".", file=sys.stderr, flush=True)
    with open("calls", "a") as calls:
        if calls.write(".") and calls.tell() == 135:
            os.kill(os.getpid(), signal.SIGKILL)
    return {"alpha": 1, "lam": 1 / data.lower.mean() if "a" in {"a", "b"} else 0}

study = gm.studies.Study(
    truth={"alpha": scipy.stats.uniform(1, 2), "lam": 1}, n=[8, 12], estimators=["mle", own]
)
table = study.run(100, checkpoint="run", workers=1, progress=False)
print(table.equals(study.run(100, seed=table.attrs["seed"], workers=1, progress=False)))
"""


def study(**changes):
    return Study(**{"truth": {"alpha": 2, "lam": 1}, "n": 8, "estimators": ["mle"], **changes})


def run(folder, which=None, replications=600, **options):
    options = {"seed": 1, "workers": 1, "progress": False, **options}
    return (which or study()).run(replications, checkpoint=folder, **options)


def contents(folder):
    return {path.name: (path.stat().st_ino, path.read_bytes()) for path in folder.iterdir()}


def test_a_killed_run_resumes_to_the_identical_result(tmp_path):
    def start(hash_seed):
        environment = {**os.environ, "PYTHONHASHSEED": hash_seed}
        command = [sys.executable, "-c", SCRIPT]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    assert start("1").returncode == -signal.SIGKILL
    assert len(list((tmp_path / "run").glob("*.npz"))) == 2
    resumed = start("2")
    assert resumed.stdout == "True\n"
    assert resumed.stderr == "." * (100 + 200)  # what was left, then the run to compare with


def test_a_finished_run_is_read_and_not_run_again(tmp_path):
    rare = study(model=gm.GeneralizedExponential(lam=1), schemes=gm.schemes.TypeI(0.7))
    table, raw = run(tmp_path, rare, keep=True)
    before = contents(tmp_path)
    again, raw_again = run(tmp_path, rare, keep=True, chunk_size=500, seed=None)
    assert table["note"][0]
    assert again.equals(table)
    assert raw_again.equals(raw)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("damage", [lambda b: b[:100], lambda b: b"", lambda b: b[:200] + b[201:]])
def test_a_damaged_chunk_is_run_again(tmp_path, damage):
    table = run(tmp_path)
    chunk = next(tmp_path.glob("*.npz"))
    chunk.write_bytes(damage(chunk.read_bytes()))
    with pytest.warns(gm.GemcmcWarning, match="damaged"):
        assert run(tmp_path).equals(table)


def informed(shape):
    model = gm.GeneralizedExponential(alpha=gm.Gamma(shape=shape, rate=1))
    return study(estimators={"mle": Estimator("lindley", model)})


def histogram(density):
    baseline = stats.rv_histogram(([1, 3, 2], [0, 1, 3, 9]), density=density)()
    return study(truth={"alpha": 2}, model=gm.ReversedHazard(baseline))


def test_another_version_with_its_classes_elsewhere_goes_on(tmp_path, monkeypatch):
    table, before = run(tmp_path, histogram(True), 4), contents(tmp_path)
    monkeypatch.setattr("gemcmc.studies.checkpoints.__version__", "99")
    for moved in (gm.ReversedHazard, gm.Gamma, gm.schemes.Complete):
        monkeypatch.setattr(moved, "__module__", "gemcmc.elsewhere")
    assert run(tmp_path, histogram(True), 4).equals(table)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [
        (study(), {"seed": 2}, "its seed is 1"),
        (study(), {"replications": 5}, "it has 4 replications"),
        (study(), {"keep": True}, "keep=False"),
        (study(n=9), {}, "grid"),
        (study(prob=0.9), {}, "grid"),
        (informed(2), {"which": informed(2.0000001)}, "estimators"),
        (histogram(True), {"which": histogram(False)}, "grid"),
    ],
)
def test_a_checkpoint_of_another_study_is_refused_and_left_alone(tmp_path, first, options, message):
    run(tmp_path, first, replications=4)
    before = contents(tmp_path)
    with pytest.raises(gm.GemcmcError, match=f"different study.*{message}"):
        run(tmp_path, **{"replications": 4, **options})
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format": 3, "new": 1}, "format version 3"),
        ({"prefix": "../elsewhere"}, "damaged"),
        ({"seed": "one"}, "damaged"),
        (None, "damaged"),
    ],
)
def test_a_manifest_that_cannot_be_trusted_is_refused(tmp_path, changes, message):
    run(tmp_path, replications=4)
    manifest = json.loads((tmp_path / MANIFEST).read_text())
    assert manifest["format"] == 2
    (tmp_path / MANIFEST).write_text(json.dumps(manifest | changes) if changes else "{")
    with pytest.raises(gm.GemcmcError, match=message):
        run(tmp_path, replications=4)


def test_a_file_is_no_checkpoint_folder(tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(gm.GemcmcError, match="is a file"):
        run(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "mine"


def defined(source):
    namespace = {"__name__": "__main__", "np": np, "stats": stats, "functools": functools}
    exec(source, namespace)
    return namespace["f"]


@pytest.mark.parametrize(
    "source",
    [
        "def f(data): return @",
        "def f(data, k=@): return k",
        "k = @\ndef f(data): return [k for _ in data]",
        "def g(): return @\ndef f(data): return g() + f(data)",
        "f = (lambda k: lambda data: k)(@)",
        "f = functools.cache(lambda data: @)",
        "import numba\nf = numba.njit(lambda times: @)",
        "f = functools.partial(np.quantile, q=@)",
        "k = np.append(np.zeros(5000), @)[::-1]\ndef f(data): return k",
        "k = stats.gamma(@)\ndef f(data): return k.mean()",
        "class F(stats.rv_continuous): pass\nf = F(); f.k = @",
        "class F:\n  def __call__(self, data): return @\nf = F()",
        "class F:\n  _k = @\n  def __call__(self, data): return self._k\nf = F()",
        "class F:\n  def g(self, data): pass\nx = F(); x.k = @; f = x.g",
    ],
)
def test_the_fingerprint_follows_the_users_code_and_nothing_else(source):
    first, second = (source.replace("@", number) for number in "12")
    assert fingerprint(defined(first)) == fingerprint(defined(f"\n\n{first}"))
    assert fingerprint(defined(first)) != fingerprint(defined(second))


def test_the_fingerprint_follows_a_file_that_is_imported_inside_a_function(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    function = defined("def f(data):\n  import json, own_tuning\n  return own_tuning.k")
    (tmp_path / "own_tuning.py").write_text("k = 1")
    first = fingerprint(function)
    assert function(None) == 1
    assert fingerprint(function) == first
    (tmp_path / "own_tuning.py").write_text("k = 2")
    assert fingerprint(function) != first
