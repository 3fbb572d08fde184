import io

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import gemcmc as gm
from tests.plots.artists import artist, band, bend, hatched, legend, line, words

plots, Weibull, B10 = gm.plots, gm.families.Weibull, gm.Quantile(0.1)
USE = {"temp_c": 130}


@pytest.fixture(scope="module")
def motors():
    return gm.Regression(Weibull(), "arrhenius(temp_c)").mle(gm.datasets.load("motorettes"))


@pytest.fixture(scope="module")
def parts():
    """Two designs at loads that never repeat."""
    rng = np.random.default_rng(1)
    load, design = rng.uniform(10, 40, 120), np.tile(["old", "new"], 60)
    lives = 1e5 * load**-2 * np.where(design == "new", 2, 1) * rng.weibull(2, 120)
    columns = {"load": load, "design": design}
    return gm.Lifetimes(np.minimum(lives, 700), failed=lives < 700, covariates=columns)


@pytest.fixture(scope="module")
def integral(parts):
    """With four parameters, it has weighted points and no grid."""
    return gm.Regression(Weibull(), "log(load) + design").integrate(parts)


def test_each_level_has_its_line_and_its_own_points(motors):
    figure = plots.probability(motors, at=USE, quantities=B10)
    for level in (130, 150, 170, 190, 220):
        ages, failed = line(figure, f"temp_c = {level}")
        law = motors.at(temp_c=level)
        wanted = stats.weibull_min.cdf(ages, law.estimate("beta"), scale=law.estimate("scale"))
        assert_allclose(failed, wanted, atol=1e-9)
    points = line(figure, "_temp_c = 190: Kaplan-Meier")
    assert_allclose(points, [[408, 1344, 1440], [0.1, 0.3, 0.45]])
    assert_allclose(line(figure, "_temp_c = 150: suspensions")[0], [8064])
    assert len(figure.axes[0].collections) == 1  # only the use condition has a band
    assert motors.at(USE).model.notes[0] in words(figure)
    assert figure.axes[0].get_xlim()[1] > motors.at(USE).estimate(B10)


def test_a_view_shows_only_the_data_at_its_condition(motors):
    assert line(plots.survival(motors.at(temp_c=220)), "Kaplan-Meier")[0].max() == 528
    untested = plots.survival(motors.at(USE))
    assert "Kaplan-Meier" not in legend(untested)
    assert "below the tested range" in words(untested)
    assert hatched(untested)[0] == 8064
    assert line(untested, "temp_c = 130")[1].min() < 0.6


def test_life_is_straight_on_the_arrhenius_scale_and_carried_into_use(motors):
    figure = plots.life_stress(motors, at=USE, prob=0.9, quantities=B10)
    assert bend(figure, "B10") < 1e-6
    stress, life = line(figure, "B10")
    assert_allclose(life, [motors.at(temp_c=each).estimate(B10) for each in stress], rtol=1e-9)
    stress, low, high = band(figure, "90% delta-method confidence band")
    assert_allclose([stress[0], low[0], high[0]], [130, *motors.at(USE).interval(B10, 0.9)])
    assert hatched(figure)[1] == 150
    assert len(line(figure, "failures")[0]) == len({*zip(*_failures(motors.data), strict=True)})
    left, right = figure.axes[0].transData.transform([[130, 1e3], [220, 1e3]])[:, 0]
    assert left < right
    assert hatched(plots.life_stress(motors.at(temp_c=160))) is None


def _failures(data):
    return data.covariates["temp_c"][data.exact], data.lower[data.exact]


def test_a_power_law_is_straight_for_each_design(integral):
    figure = plots.life_stress(integral)
    for design in ("old", "new"):
        assert bend(figure, f"B50, design = {design}") < 1
        load, life = line(figure, f"B50, design = {design}")[:, 5]
        wanted = integral.at(load=load, design=design).quantile(gm.Quantile(0.5), 0.5)
        assert life == pytest.approx(wanted, rel=0.005)


def test_coefficients_show_their_intervals_and_compare_over_two_sds(integral, parts):
    names = list(integral.model.slopes)
    ends = np.array([integral.interval(name, 0.9, "equal-tailed") for name in names])
    spans = [[2 * np.log(parts.covariates["load"]).std() if "load" in n else 1] for n in names]
    for scaled, wanted in ((False, ends), (True, ends * spans)):
        figure = plots.coefficients(integral, prob=0.9, scaled=scaled)
        assert_allclose(np.array(artist(figure, "_intervals").get_segments())[..., 0], wanted)
        assert "90% equal-tailed credible intervals" in words(figure)


def test_curves_by_group_hold_the_other_columns_and_say_where(integral):
    figure = plots.survival(integral, by="design", at={"load": 20})
    ages, low, high = (each[40] for each in band(figure, "95% equal-tailed credible band"))
    wanted = integral.at(design="new", load=20).interval(gm.Reliability(ages), kind="equal-tailed")
    assert_allclose([low, high], wanted, atol=0.05 * (high - low))
    assert words(figure) == "At load = 20."
    assert "Kaplan-Meier" not in legend(plots.survival(integral, by="design"))


def test_weighted_points_give_a_histogram_and_contours(integral):
    bars, edges, _ = artist(plots.histogram(integral, "log(load)"), "weighted points").get_data()
    below = np.array([integral.probability("log(load)", below=edge) for edge in edges[::10]])
    assert_allclose(
        np.append(0, np.cumsum(bars * np.diff(edges)))[::10], below - below[0], atol=1e-4
    )
    law = integral.resample(4000, seed=1)
    points = np.hstack([law.value_of("log(load)"), law.value_of("Intercept")])
    paths = plots.joint(integral, ["log(load)", "Intercept"]).axes[0].collections[0].get_paths()
    for path, share in zip(paths, (0.95, 0.8, 0.5), strict=True):
        assert abs(path.contains_points(points).mean() - share) < 4 * np.sqrt(
            share * (1 - share) / 4000
        )
        assert path.contains_points(points * [1, 1.02]).mean() < share - 0.1


def test_a_real_parameter_has_a_profile(motors):
    figure = plots.profile(motors, "arrhenius(temp_c)")
    wanted = motors.interval("arrhenius(temp_c)", kind="profile")
    assert_allclose(artist(figure, "95% profile interval").get_bbox().intervalx, wanted)
    x, y = figure.axes[0].lines[0].get_xydata().T
    assert_allclose(np.interp(wanted, x, y), motors.loglik - 1.9207, atol=0.02)


def test_levels_and_column_names_stay_text(parts):
    columns = {"$x$": parts.covariates["load"], "_g": np.tile(["$\\bad{$", "_$5 or $6"], 60)}
    data = gm.Lifetimes(parts.lower, failed=parts.exact, covariates=columns)
    fit, figure, svg = (
        gm.Regression(Weibull(), "`$x$` + _g").mle(data),
        Figure((15, 5)),
        io.StringIO(),
    )
    first, second, third = figure.subplots(1, 3)
    plots.probability(fit, by="_g", at={"$x$": 50}, prob=None, ax=first)
    plots.life_stress(fit, prob=None, ax=second)
    plots.coefficients(fit, ax=third)
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    for text in (
        "_g = $\\bad{$<",
        "At $x$ = 50.<",
        ">$x$<",
        "B50, _g = _$5 or $6<",
        "[T._$5 or $6]<",
    ):
        assert text in svg.getvalue()


REFUSALS = {
    "120 conditions.*by=": lambda m, i: plots.survival(i),
    "needs a regression": lambda m, i: plots.coefficients(Weibull().mle(i.data)),
    "none to choose": lambda m, i: plots.survival(Weibull().mle(i.data), at=USE),
    "at must be a condition": lambda m, i: plots.probability(m, at=130),
    "column in by": lambda m, i: plots.survival(m, by="load"),
    "holds the other columns": lambda m, i: plots.survival(i, by="load", at={"load": 3}),
    "stress must": lambda m, i: plots.life_stress(i, "design"),
    "no column of numbers": lambda m, i: plots.life_stress(
        gm.Regression(Weibull(), "design").mle(i.data)
    ),
    "No unit was tested": lambda m, i: plots.qq(m.at(USE)),
    "paper must": lambda m, i: plots.probability(m, paper="normal"),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_cannot_be_drawn_is_refused_with_the_reason(motors, integral, message):
    with pytest.raises(gm.GemcmcError, match=message):
        REFUSALS[message](motors, integral)


@pytest.mark.filterwarnings("ignore::gemcmc.AccuracyWarning")
def test_lindleys_approximation_of_a_regression_is_drawn(parts):
    fit = gm.Regression(Weibull(), "log(load) + design").lindley(parts).at(load=20, design="new")
    figure = plots.probability(fit)
    ages, low, high = (each[20] for each in band(figure, "95% approximate credible band"))
    assert_allclose([1 - high, 1 - low], fit.interval(gm.Reliability(ages)))
    slope = fit.distribution().value_of("log(load)")
    assert slope == pytest.approx(fit.quantile("log(load)", 0.5))
