"""Whatever a file holds, loading gives the fit or our own error."""

import json
import shutil

import h5py
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import gemcmc as gm
from gemcmc.numerics.errors import collect_warnings
from gemcmc.storage import container
from tests.saving.test_round_trip import FIXTURES


@pytest.fixture
def copy(saved, tmp_path):
    return shutil.copy(saved, tmp_path / "copy.nc")


@pytest.mark.parametrize("share", [0, 1e-4, 0.01, 0.5, 0.9999])
def test_a_truncated_file(copy, share):
    content = copy.read_bytes()
    copy.write_bytes(content[: int(share * len(content))])
    with pytest.raises(gm.DataError, match="cut short"):
        gm.load(copy)


@pytest.mark.parametrize(
    "as_text",
    [
        lambda content: content.replace(b"\n", b"\r\n"),
        lambda content: content.replace(b"\r\n", b"\n"),
        lambda content: content.decode("latin-1").encode("utf-8-sig"),
    ],
)
def test_a_file_that_was_copied_as_text(copy, as_text):
    copy.write_bytes(as_text(copy.read_bytes()))
    with pytest.raises(gm.DataError, match="as if it were text"):
        gm.load(copy)


def test_foreign_files(post, tmp_path):
    post.to_arviz().to_netcdf(str(tmp_path / "arviz.nc"))
    (tmp_path / "data.csv").write_text("time\n1\n")
    causes = {"arviz.nc": "another program", "data.csv": "read_lifetimes", "x.nc": "no file"}
    for name, cause in (causes | {".": "cannot be opened"}).items():
        with pytest.raises(gm.DataError, match=cause):
            gm.load(tmp_path / name)


def test_a_newer_format(copy):
    with h5py.File(copy, "r+") as file:
        file.attrs["gemcmc_format"] = 3
    with pytest.raises(gm.DataError, match=r"format 3.*newer.*upgrade"):
        gm.load(copy)


def test_a_changed_number_is_noticed(copy):
    with h5py.File(copy, "r+") as file:
        file["unconstrained_posterior/values"][0, 0, 0] = 1.0
    with pytest.raises(gm.DataError, match="changed since it was saved"):
        gm.load(copy)


def test_a_huge_array_is_refused_before_it_is_read(copy):
    with h5py.File(copy, "r+") as file:
        file["sample_stats"].create_dataset("big", shape=(10**6, 10**6), dtype=float, chunks=True)
    with pytest.raises(gm.LimitError, match="draws"):
        gm.load(copy)


def test_no_other_file_is_read(saved, copy):
    with h5py.File(copy, "r+") as file:
        del file["observed_data"]
        file["observed_data"] = h5py.ExternalLink(saved, "observed_data")
    with pytest.raises(gm.DataError, match="link"):
        gm.load(copy)


@settings(max_examples=40)
@given(share=st.floats(0, 1), junk=st.binary(min_size=1, max_size=8))
def test_damaged_bytes_are_never_misread(post, saved, share, junk):
    content, path = saved.read_bytes(), saved.with_name("damaged.nc")
    at = int(share**3 * len(content))  # most of the structure is near the start
    path.write_bytes(content[:at] + junk + content[at + len(junk) :])
    try:
        loaded = gm.load(path)
    except gm.GemcmcError:
        return
    assert (loaded.data, loaded.settings) == (post.data, post.settings)
    np.testing.assert_array_equal(loaded.draws["lam"], post.draws["lam"])


NAMES = st.sampled_from(
    [
        *("Gamma", "LogNormal", "scipy.stats.uniform", "scipy.stats.norm", "scipy.stats.poisson"),
        *("scipy.stats.describe", "scipy.stats.__class__", "os.system", "ReversedHazard", "mle"),
        *("shape", "rate", "loc", "scale", "name", "arguments", "alpha", "inf", "nan"),
        *("kind", "model", "prior", "scipy", "mapping", "Regression", "Weibull", "describe"),
    ]
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | NAMES | st.text(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(NAMES, inner, max_size=2),
    max_leaves=3,
)


def places(record):
    for key, value in record.items() if isinstance(record, dict) else enumerate(record):
        yield record, key
        if isinstance(value, dict | list):
            yield from places(value)


def load_with_description(saved, description):
    path = shutil.copy(saved, saved.with_name("edited.nc"))
    with h5py.File(path, "r+") as file:
        file.attrs["gemcmc_fit"] = description
        file.attrs["gemcmc_checksum"] = container.checksum(description, container.unpack(saved)[2])
    return gm.load(path)


@pytest.fixture(scope="module", params=["format_1_arviz_1.nc", "format_2_regression.nc"])
def kept(request, tmp_path_factory):
    path = shutil.copy(FIXTURES / request.param, tmp_path_factory.mktemp("kept") / "fit.nc")
    return gm.load(path), path


@settings(max_examples=50)
@given(choice=st.data(), value=JSON, remove=st.booleans())
def test_fuzzed_metadata(kept, choice, value, remove):
    post, saved = kept
    record = json.loads(container.unpack(saved)[1])
    parent, key = choice.draw(st.sampled_from(list(places(record))))
    parent[key] = value
    if remove and value is None:
        del parent[key]
    with collect_warnings():
        try:
            loaded = load_with_description(saved, json.dumps(record))
        except gm.GemcmcError:
            return
    assert loaded.data == post.data
    assert loaded.method


@pytest.mark.parametrize("description", ["", "[]", "{", "[" * 100_000], ids=len)
def test_a_description_that_is_no_record(saved, description):
    with pytest.raises(gm.DataError, match="damaged"):
        load_with_description(saved, description)


def call(name, *arguments):
    return {"call": name, "arguments": list(arguments), "keywords": {}}


CODE = "__import__('pathlib').Path('ran').touch()"


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("formula", CODE),
        ("shape", f"I({CODE})"),
        ("family", {"kind": "model", "name": "Family", "arguments": {}}),
        ("family", {"kind": "prior", "name": "as_prior", "arguments": {}}),
        ("family", {"kind": "scipy", "name": "test", "arguments": {}}),
        ("family", {"kind": "random variable", "tree": call("exec", CODE)}),
        ("family", {"kind": "random variable", "tree": call("pow", 10**9, 10**9)}),
    ],
)
def test_nothing_in_a_file_is_run(tmp_path, monkeypatch, key, value):
    monkeypatch.chdir(tmp_path)
    saved = shutil.copy(FIXTURES / "format_2_regression.nc", tmp_path / "fit.nc")
    record = json.loads(container.unpack(saved)[1])
    record["model"]["arguments"][key] = value
    with pytest.raises(gm.DataError, match="damaged"):
        load_with_description(saved, json.dumps(record))
    assert not (tmp_path / "ran").exists()
