"""Fuzz the parsers and the loader: input gets an answer or our error, soon, and runs nothing.

What a parser accepts is then used, since a bad value that slips through fails only later.
"""

import builtins
import json
import tempfile
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import h5py
import numpy as np
from hypothesis import HealthCheck, Phase, given, seed, settings, strategies as st
from scipy import stats

import gemcmc as gm
from gemcmc.cli.conditions import parse_condition
from gemcmc.cli.notation import parse_life_prior, parse_prior
from gemcmc.storage import container, fits
from validation import fuzz_inputs as inputs
from validation.report import Section, table
from validation.running import mapped, run_alone, seed_for, time_limit

_MOST_SECONDS = 5
QUICK_SIZE = 60


@cache
def _data() -> gm.Lifetimes:
    rng, n = np.random.default_rng(0), 24
    columns = {
        "x": rng.uniform(1, 3, n),
        "temp_c": np.resize([150.0, 170.0, 190.0], n),
        "g": np.resize(["a", "b"], n),
        "Load (kN)": np.resize([0.0, 1.0, 5.0, 2.0], n),
        "lot": np.repeat(list("ABCD"), 6),
        "mode": rng.choice(["wear", "surge"], n),
    }
    return gm.Lifetimes(rng.weibull(2, n), failed=rng.random(n) < 0.8, covariates=columns)


@cache
def _regression() -> Any:
    return gm.Regression(gm.families.Weibull(), "arrhenius(temp_c) + g").mle(_data())


@cache
def _saved() -> list[bytes]:
    """A file for each kind of model, prior and engine that the format holds."""
    weibull, data = gm.families.Weibull, _data()
    life = gm.LifePrior(0.1, gm.LogNormal(median=0.3, sigma=1), at={"x": 2, "g": "a"})
    known = {"Intercept": life, "x": gm.Normal(mean=0, sd=1)}
    models = [
        gm.GeneralizedExponential(alpha=gm.Gamma(shape=2, rate=1)),
        gm.Regression(weibull(beta=stats.uniform(0.5, 5)), "x + g", coefficients=known),
        gm.Regression(gm.families.Exponential(), batch="lot"),
        gm.CompetingModes(gm.families.Exponential()),
        gm.LimitedFailure(weibull(beta=2), gm.Beta(a=2, b=1)),
    ]
    with warnings.catch_warnings(action="ignore", category=gm.GemcmcWarning):
        results = [each.sample(data, chains=2, draws=20, seed=1, progress=False) for each in models]
        return [fits.as_bytes(each) for each in (*results, _regression())]


def _require_numbers(*values: Any) -> None:
    if any(np.isnan(each).any() for each in values):
        raise ValueError("an answer is NaN")


def _formula(text: str) -> None:
    model = gm.Regression(gm.families.Weibull(), text).for_data(_data())
    _require_numbers(model.pointwise(dict.fromkeys(model.free, np.zeros((1, 1))), _data()))


def _condition(text: str) -> None:
    _require_numbers(_regression().at(parse_condition("--at", text)).estimate(gm.Reliability(1)))


def _prior(case: tuple[str, str]) -> None:
    kind, text = case
    prior = parse_life_prior(text).prior if kind == "life" else parse_prior("--prior a", text, kind)
    if not isinstance(prior, float):
        with np.errstate(all="ignore"):  # as in the engines
            _require_numbers(prior.log_density(np.array([-1.0, 0.0, 2.0])))
        prior.describe("a")


@contextmanager
def _file(content: bytes) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="gemcmc-fuzz-") as folder:
        (path := Path(folder) / "fit.nc").write_bytes(content)
        yield path


@cache
def _original(which: int) -> tuple[int, str, Any]:
    with _file(_saved()[which]) as path:
        return container.unpack(path)


def _damaged_bytes(case: tuple[int, int, bytes, bool]) -> None:
    """A file that still loads must hold what was saved."""
    which, place, junk, is_cut = case
    content = _saved()[which := which % len(_saved())]
    at = place % len(content)
    with _file(content[:at] + junk + content[at + len(junk) :] * (not is_cut)) as path:
        gm.load(path)
        np.testing.assert_equal(container.unpack(path)[1:], _original(which)[1:])


def _places(record: Any) -> Iterator[tuple[Any, Any]]:
    for key, value in record.items() if isinstance(record, dict) else enumerate(record):
        yield record, key
        if isinstance(value, dict | list):
            yield from _places(value)


def _edited_record(case: tuple[int, int, str, Any]) -> None:
    """The checksum is made right again, so that the edit reaches the code that builds the model."""
    which, place, how, value = case
    _, description, arrays = _original(which := which % len(_saved()))
    places = list(_places(record := json.loads(description)))
    parent, key = places[place % len(places)]
    if how == "remove":
        del parent[key]
    elif how == "copy":
        other, name = places[place // len(places) % len(places)]
        parent[key] = json.loads(json.dumps(other[name]))
    else:
        parent[key] = value
    with _file(_saved()[which]) as path:
        with h5py.File(path, "r+") as file:
            file.attrs["gemcmc_fit"] = description = json.dumps(record)
            file.attrs["gemcmc_checksum"] = container.checksum(description, arrays)
        fit = gm.load(path)
    _require_numbers(*(fit.quantile(name, 0.5) for name in fit.model.free[:1]))


class Target(NamedTuple):
    use: Callable[[Any], None]
    cases: Any
    size: int
    prepare: Callable[[], Any] = _data


_WHICH, _PLACES = st.integers(0, 5), st.integers(0, 2**20)
_RANGES = st.sampled_from(["positive", "real", "probability"])
_EDITS = st.sampled_from(["replace", "replace", "replace", "copy", "remove"])
TARGETS = {
    "formulas": Target(_formula, inputs.FORMULAS, 3000),
    "conditions": Target(_condition, inputs.CONDITIONS, 1500, _regression),
    "priors": Target(
        _prior,
        st.tuples(_RANGES, inputs.PRIORS) | st.tuples(st.just("life"), inputs.LIFE_PRIORS),
        3000,
    ),
    "saved fits, edited": Target(
        _edited_record, st.tuples(_WHICH, _PLACES, _EDITS, inputs.JSON), 1500, _saved
    ),
    "saved fits, damaged": Target(
        _damaged_bytes,
        st.tuples(_WHICH, _PLACES, st.binary(min_size=1, max_size=8), st.booleans()),
        1000,
        _saved,
    ),
}


@dataclass
class Outcome:
    endings: Counter[str] = field(default_factory=Counter)
    faults: dict[str, str] = field(default_factory=dict)  # the first input with each
    slowest: float = 0.0


def ending(use: Callable[[Any], None], case: Any) -> str:
    """Whether the input was accepted or refused, or else what the fault is."""
    with (
        mock.patch.object(builtins, "canary", create=True) as canary,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always")
        began, found = time.process_time(), "accepted"
        try:
            with time_limit(_MOST_SECONDS):
                use(case)
        except gm.GemcmcError:
            found = "refused"
        except Exception as error:
            last = traceback.extract_tb(error.__traceback__)[-1]
            found = f"{type(error).__name__} in {last.name}: {error!s:.60}"
    if canary.called:
        return "the input was run as code"
    if time.process_time() - began >= _MOST_SECONDS:  # the product may have caught the alarm
        return f"no answer in {_MOST_SECONDS} CPU seconds"
    foreign = [each for each in caught if not issubclass(each.category, gm.GemcmcWarning)]
    return f"{foreign[0].category.__name__}: {foreign[0].message!s:.60}" if foreign else found


def fuzzed(name: str, size: int | None = None) -> Outcome:
    target, outcome = TARGETS[name], Outcome()
    target.prepare()

    @seed(seed_for(name))
    @settings(
        max_examples=size or target.size,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
        deadline=None,
        database=None,
    )
    @given(target.cases)
    def attempt(case: Any) -> None:
        began, found = time.process_time(), ending(target.use, case)
        outcome.slowest = max(outcome.slowest, time.process_time() - began)
        if found not in ("accepted", "refused"):
            outcome.faults.setdefault(found, f"{case!a:.200}")
            found = "fault"
        outcome.endings[found] += 1

    attempt()
    return outcome


def run(*, full: bool, workers: int, size: int | None = None, only: str = "") -> Section:
    names, kinds = [name for name in TARGETS if only in name], ("accepted", "refused", "fault")
    size = size or (None if full else QUICK_SIZE)
    found = dict(zip(names, mapped(partial(fuzzed, size=size), names, workers), strict=True))
    rows = [(n, *(o.endings[k] for k in kinds), f"{o.slowest:.2f}") for n, o in found.items()]
    lines = [
        *table(("input", *kinds, "slowest, in CPU seconds"), rows),
        *(f"FAULT in {n}: {k}, for {v}" for n, o in found.items() for k, v in o.faults.items()),
    ]
    # Inputs that are all refused, or all accepted, would have tested half of the code.
    passed = all(set(outcome.endings) == set(kinds[:2]) for outcome in found.values())
    return Section("Fuzzed input", lines, passed)


if __name__ == "__main__":
    run_alone(run)
