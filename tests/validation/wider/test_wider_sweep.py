import ast
import copy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import gemcmc as gm
from validation.wider import calibration, importance, laws, posterior, reasons, sweep
from validation.wider.problems import problem

# A quick problem of each kind, and one that is refused.
SEEDS = 42, 27, 20, 50, 67


def test_a_slice_of_the_sweep_passes():
    outcomes = [sweep.attempt(seed) for seed in SEEDS]
    assert [outcome.ending for outcome in outcomes] == [*["agreed"] * 4, "refused"]
    assert sweep.summarise(outcomes).passed


def test_a_slice_of_the_calibration_passes():
    section = calibration.run(full=False, workers=1)
    assert section.passed, str(section)


def test_another_prior_fails_the_sweep(monkeypatch):
    other = gm.families.LogNormal(sigma=gm.Gamma(shape=3, rate=0))
    monkeypatch.setattr(type(problem(42)), "model", lambda _: other)
    assert "errors off" in sweep.attempt(42).faults[0]


def test_a_false_reason_and_a_foreign_error_are_faults(monkeypatch):
    sound = posterior.Posterior(problem(27))
    for reason in ("nothing limits life from above", "with a flat prior on x", "One curve"):
        assert reasons.label_if_true(sound, reason, reasons.OF_THE_POSTERIOR) is None
    monkeypatch.setattr(gm.Regression, "sample", lambda *_, **__: 1 / 0)
    assert "ZeroDivisionError" in sweep.attempt(27).faults[0]


def test_a_test_with_no_failures_is_known_to_be_improper():
    case = copy.copy(problem(27))
    assert not reasons.is_surely_improper(posterior.Posterior(case))
    case.upper = np.full(len(case.lower), np.inf)
    assert reasons.is_surely_improper(posterior.Posterior(case))


@pytest.mark.parametrize("name", laws.LAWS)
def test_the_independent_laws_are_scipys(name):
    law = laws.LAWS[name]
    shapes = (0.6, 2.3)[: len(law.shapes)]
    frozen = law.frozen(*shapes)
    x = frozen.ppf([1e-6, 0.1, 0.6, 0.9999])
    with np.errstate(all="ignore"):
        found = law.log_density(np.log(x), *shapes), *law.log_cdf_and_sf(np.log(x), *shapes)
    expected = frozen.logpdf(x) + np.log(x), frozen.logcdf(x), frozen.logsf(x)
    assert np.array(found) == pytest.approx(np.array(expected), rel=1e-7)


def test_importance_sampling_does_not_take_its_answer_from_its_start():
    rng = np.random.default_rng(0)
    start = rng.normal(1.5, 0.4, (2000, 3))
    found = importance.weighted_points(lambda x: -(x * x).sum(axis=1) / 2, start, [0], 4000, rng)
    share, variance = found.share(found.values[:, 1] < 0)
    assert abs(share - 0.5) < 4 * variance**0.5 < 0.15


def test_importance_sampling_owns_up_to_a_ridge_that_it_cannot_reach():
    def search(share):
        """That share of the mass lies on a thin ring."""

        def log_density(x):
            radius = np.hypot(*x.T)
            ring = np.log(share / radius) + stats.norm.logpdf(radius, 6, 1e-7)
            return np.logaddexp(np.log1p(-share) - radius**2 / 2, ring)

        rng = np.random.default_rng(0)
        draws, count = rng.standard_normal((2000, 2)), round(2000 * share)
        draws[:count] *= 6 / np.hypot(*draws[:count].T)[:, None]
        return importance.weighted_points(log_density, draws, [0], 4000, rng, thorough=True)

    assert search(1e-12).unseen == 0
    assert search(0.02).unseen == 0.02
    assert search(0.1) is None


def test_a_prior_on_b10_leaves_no_sheet_for_the_judge_to_miss():
    judge = posterior.Posterior(problem(704))
    assert judge.names[:3] == ["crack.alpha", "crack.beta", "crack.scale"]
    values = np.array([[-3.0, 0.0, 1.0, 2.0], [1.0, -1.0, 3.0, 4.0]])
    expected = values.copy()
    expected[:, 2] += np.log(stats.exponweib.ppf(0.1, *np.exp(values.T[:2])))
    assert values + judge.to_stated_lives(values) == pytest.approx(expected)


@pytest.mark.parametrize("module", [importance, laws, posterior, reasons])
def test_the_judges_import_nothing_of_the_product(module):
    tree = ast.parse(Path(module.__file__).read_text("utf-8"))
    imports = [ast.unparse(n) for n in ast.walk(tree) if isinstance(n, ast.Import | ast.ImportFrom)]
    assert imports
    assert not [line for line in imports if "gemcmc" in line]
