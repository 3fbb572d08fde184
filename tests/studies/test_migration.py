"""Checkpoints of format 1 resume. fixtures/README.md says how they were made."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import gemcmc as gm
from gemcmc.studies import Estimator, workers
from gemcmc.studies.checkpoints import MANIFEST
from tests.studies import released_studies as released

FIXTURES = Path(__file__).parent / "fixtures" / "format_1"


@pytest.fixture
def folders(tmp_path):
    return shutil.copytree(FIXTURES, tmp_path / "checkpoints")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["exact", "sampled", "weibull", "histogram", "plans"])
def test_its_chunks_are_used_and_its_manifest_is_upgraded(folders, monkeypatch, name):
    monkeypatch.setattr(workers, "compute", lambda *_: pytest.fail("a chunk was run again"))
    first = getattr(released, name)(folders / name)
    assert json.loads((folders / name / MANIFEST).read_text())["format"] == 2
    assert getattr(released, name)(folders / name).equals(first)


def test_an_unfinished_one_ends_in_the_released_table(folders):
    chunks = sorted((folders / "exact").glob("*.npz"))
    chunks[0].unlink()
    chunks[-1].write_bytes(b"")
    with pytest.warns(gm.GemcmcWarning, match="damaged"):
        table = released.exact(folders / "exact")
    expected = pd.read_csv(FIXTURES / "exact.csv").drop(columns=["note", "warned"])
    pd.testing.assert_frame_equal(table[expected.columns], expected, rtol=1e-5)


OTHER_PRIOR = {
    "mle": "mle",
    "bayes": Estimator("integrate", released.informed(2.05)),
    "own": released.mean_life,
}


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("exact", {"replications": 200}, "it has 100 replications"),
        ("exact", {"options": released.RUN | {"seed": 12}}, "its seed is 11"),
        ("exact", {"n": 13}, "cell 1"),
        ("exact", {"truth": {"alpha": 0.8, "lam": gm.Gamma(shape=9, rate=3)}}, "cell 2"),
        ("exact", {"estimators": OTHER_PRIOR}, "cell 1"),
        ("exact", {"estimators": ["mle"]}, "cell 1"),
        ("exact", {"prob": 0.94}, "cell 1"),
        ("sampled", {"shape": 6}, "cell 1"),
        ("sampled", {"n": 16}, "cell 1"),
        ("histogram", {"density": False}, "cell 1"),
        ("plans", {"target": 0.25}, "cell 1"),
    ],
)
def test_one_of_another_study_is_refused_and_left_alone(folders, name, changes, message):
    with pytest.raises(gm.GemcmcError, match=f"different study.*{message}"):
        getattr(released, name)(folders / name, **changes)
    assert contents(folders / name) == contents(FIXTURES / name)
