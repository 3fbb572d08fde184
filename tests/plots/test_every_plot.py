"""What holds for all plots: awkward data, the user's axes and text, and clear refusals."""

import io

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import gemcmc as gm

pytestmark = pytest.mark.filterwarnings("error")

plots, GE = gm.plots, gm.GeneralizedExponential
OF_DRAWS = ["trace", "ergodic_mean", "autocorrelation", "histogram", "box", "profile"]
OF_FITS = ["survival", "hazard", "density", "qq", "pp", "probability", "total_time_on_test"]
PROPER = GE(alpha=gm.Gamma(shape=4, rate=2), lam=gm.Gamma(shape=2, rate=200))
AWKWARD = {
    "billions": (
        GE(),
        gm.Lifetimes.from_intervals([0, 1, 2, 3], [1, 2, 3, np.inf], counts=[1e9, 3e9, 2e9, 4e9]),
    ),
    "forty decades": (GE(), gm.genexp(alpha=0.05, lam=1e12).rvs(40, 1)),
    "mixed, with late entry": (
        PROPER,
        gm.Lifetimes.from_intervals(
            [0, 40, 55, 70, 90, 120], [30, 40, 80, np.inf, 90, np.inf], entry=[5, 5, 20, 5, 60, 50]
        ),
    ),
    "bounded baseline": (gm.ReversedHazard(stats.uniform(10, 20)), [12.0, 19, 24, 28, 29.9]),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data_leave_something_in_view(case):
    model, data = AWKWARD[case]
    samples, figure = model.sample(data, draws=600, seed=1), Figure(figsize=(12, 12))
    for name, ax in zip(OF_DRAWS + OF_FITS, figure.subplots(4, 4).flat, strict=False):
        getattr(plots, name)(samples, *["alpha"] * (name in OF_DRAWS), ax=ax)
        ax.autoscale_view()
        points = ax.transData.transform(np.vstack([each.get_xydata() for each in ax.lines]))
        assert ax.bbox.count_contains(points) >= 3, name
        assert len(ax.get_xticklabels()) >= 2, name


def test_plots_leave_matplotlibs_state_alone(samples):
    settings, figures = dict.copy(mpl.rcParams), pyplot.get_fignums()
    for name in ("histogram", "survival"):
        assert getattr(plots, name)(samples)._repr_png_().startswith(b"\x89PNG")
    assert dict.copy(mpl.rcParams) == settings
    assert pyplot.get_fignums() == figures


def test_data_show_on_a_dark_style(bearings):
    with pyplot.style.context("dark_background"):
        assert plots.survival(bearings).axes[0].lines[0].get_color() == "white"


def test_show_hands_the_figure_to_pyplot(mle, monkeypatch):
    shown = []
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    figure = plots.pp(mle)
    figure.show()
    pyplot.close(figure)
    assert shown == [figure]


def test_the_users_axes_are_used_even_in_a_subfigure(samples):
    figure = Figure()
    axes = figure.subfigures(2)[0].subplots(1, 2)
    assert plots.histogram(samples, ax=axes) is figure
    assert [ax.get_xlabel() for ax in axes] == ["α", "λ"]


def test_plots_laid_over_one_another_differ_in_colour_and_keep_the_first_in_view(mle, warranty):
    ax = Figure().subplots()
    plots.survival({"first": mle}, ax=ax)
    plots.survival({"second": warranty}, ax=ax)
    colours = {each.get_label(): each.get_color() for each in ax.lines}
    assert colours["first"] != colours["second"]
    assert ax.get_ylim()[0] < 0
    assert ax.get_xlim()[1] > 173.4


@pytest.mark.parametrize("text", [r"$\nonsense{$ x_1", "_cost in $ or $", "<b>&"])
def test_the_users_text_stays_text(mle, bearings, text):
    data = gm.Lifetimes(bearings.lower)
    data.time_label = text
    figure, svg = Figure(), io.StringIO()
    first, second = figure.subplots(2)
    plots.survival({text: GE().mle(data)}, ax=first)
    plots.box({text: mle}, gm.Function(lambda lam: lam, label=text), ax=second)
    with mpl.rc_context({"svg.fonttype": "none"}):
        figure.savefig(svg, format="svg")
    written = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    assert svg.getvalue().count(f"{written}</text>") == 4


def test_long_text_and_letters_that_no_font_has_draw_without_complaint(mle):
    figure = plots.pp({"寿命 \U000f0000\x00" + "long " * 500: mle})
    figure.draw_without_rendering()
    assert figure.axes[0].get_legend().get_texts()[0].get_text().endswith("…")


NO_FAILURES = gm.Lifetimes([50, 80], failed=[0, 0], counts=[10, 10])
REFUSALS = {
    "from a MaximumLikelihood.*model.sample": lambda s, m: plots.trace(m),
    "model.integrate": lambda s, m: plots.histogram(m),
    "gm.forecast_failures": lambda s, m: plots.forecast(s),
    "gm.predictive_check": lambda s, m: plots.predictive_check(s),
    "has not been fitted": lambda s, m: plots.survival(GE()),
    "needs a fit": lambda s, m: plots.qq(s.data),
    "needs data": lambda s, m: plots.survival(gm.genexp(alpha=1, lam=1)),
    "array of parameters": lambda s, m: plots.survival([m, gm.genexp(alpha=[1, 2], lam=1)]),
    "2 panels, but ax holds 1": lambda s, m: plots.trace(s, ax=Figure().subplots()),
    "must be a Matplotlib Axes": lambda s, m: plots.qq(m, ax=Figure()),
    "nothing to plot": lambda s, m: plots.trace(s, []),
    "panels comes to 40": lambda s, m: plots.trace(s, gm.Reliability(np.arange(1, 41))),
    "single value": lambda s, m: plots.trace(s, gm.Reliability(0)),
    "no log scale": lambda s, m: plots.trace(s, lambda alpha: alpha - 5, log=True),
    "needs two quantities": lambda s, m: plots.joint(s, "alpha"),
    "Only lam is free": lambda s, m: plots.joint(GE(alpha=2).integrate(s.data)),
    "parameter's name": lambda s, m: plots.profile(m, "beta"),
    "No unit failed": lambda s, m: plots.probability(NO_FAILURES),
    "one interval": lambda s, m: plots.probability(gm.Lifetimes.from_intervals([1], [2])),
    "single age": lambda s, m: plots.total_time_on_test([3, 3]),
    "no time scale": lambda s, m: plots.survival(gm.Lifetimes([0], failed=[0])),
    "until must": lambda s, m: plots.hazard(m, until=-1),
    "prob must": lambda s, m: plots.survival(m, prob=95),
    "improper": lambda s, m: plots.prior_survival(GE()),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_cannot_be_drawn_is_refused_with_the_reason(samples, mle, message):
    with pytest.raises(gm.GemcmcError, match=message):
        REFUSALS[message](samples, mle)


def test_without_failures_the_view_closes_in_on_the_band():
    figure = plots.survival(PROPER.integrate(NO_FAILURES))
    assert 0.5 < figure.axes[0].get_ylim()[0] < 0.9


def test_an_untrustworthy_lindley_curve_warns():
    with pytest.warns(gm.AccuracyWarning, match="Lindley"):
        plots.survival(GE(alpha=gm.Gamma(shape=1, rate=5)).lindley([10.0, 14, 21, 33]))
