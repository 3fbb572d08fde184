import errno
import html
import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gemcmc as gm
from gemcmc.numerics.errors import collect_warnings
from gemcmc.report import earlier, figures
from gemcmc.report.analysis import Analysis, Fit
from gemcmc.report.questions import Questions
from gemcmc.results.samples import Run, Samples

pytestmark = pytest.mark.usefixtures("_quick_pages")
KNOWN_SHAPE = gm.GeneralizedExponential(alpha=5)


def text_of(page, part):
    markup = re.search(rf'<(\w+) id="{part}">(.*?)</\1>', page.read_text(encoding="utf-8"), re.S)[2]
    return " ".join(html.unescape(re.sub("<.*?>", " ", markup)).split())


def test_the_page_leads_with_the_requirement_and_the_one_sided_bound(report, post):
    headline, survival = text_of(report, "headline"), gm.Reliability(50)
    bound, (low, high) = post.bound(survival), post.interval(survival)
    chance = np.mean(post.values(survival) > 0.5)
    assert 0.95 < chance < 0.999
    assert f"Met at 95%. The probability that R(50) > 50% is {int(1000 * chance) / 10}%" in headline
    assert f"{post.estimate(survival):.1%} posterior mean" in headline
    assert f"at least {int(1000 * bound) / 10}% 95% lower credible bound" in headline
    assert f"{low:.1%}" not in headline
    assert f"{low:.1%} to {high:.1%}" in text_of(report, "answers")
    assert "Warning" not in headline


def test_a_forecast_and_a_life_past_the_oldest_unit_say_so(report):
    cards = text_of(report, "headline").split("B99 life")
    assert "5 units still running, within a further 20" in cards[0]
    assert "95% upper prediction bound An extrapolation: the data reach only to 100" in cards[0]
    assert "95% lower credible bound An extrapolation" in cards[1]
    assert text_of(report, "answers").count("extrapolated") == 2


def test_an_accelerated_test_leads_with_the_condition_of_use(accelerated_report):
    headline = text_of(accelerated_report, "headline")
    fit = gm.load(accelerated_report.with_name("fit.nc"))
    bound = int(fit.at(temp_c=130).bound(gm.Quantile(0.1)))
    assert headline.startswith("B10 life: age by which 10% have failed , temp_c = 130")
    assert f"at least {bound:,} hours 95% lower confidence bound" in headline
    assert "20 below the tested range" in headline
    assert "temp_c = 160" not in headline
    assert "For temp_c = 160" in text_of(accelerated_report, "answers")


def test_modes_are_said_to_be_independent_on_the_first_screen(modes_report):
    assert "assumed independent" in text_of(modes_report, "headline")
    assert "<i>wear: B10" in text_of(modes_report, "answers")


def test_diagnostics_and_the_data_stay_in_closed_sections(report, post):
    page = report.read_text(encoding="utf-8")
    shown = re.sub(r"<details id=\"\w+\">.*?</details>|<img.*?>", "", page, flags=re.S)
    for words in ("MCSE", "R-hat", "failed at 17.88"):
        assert words in page
        assert words not in shown
    assert "Lindley" not in re.sub("<img.*?>", "", page)
    exact = post.model.integrate(post.data).estimate("alpha")
    assert f"{exact:.6f}" in text_of(report, "diagnostics")
    assert "18 failed and 5 censored" in text_of(report, "model")
    assert f"seed 1, by gemcmc {gm.__version__}" in text_of(report, "repeat")


def test_the_code_on_the_page_repeats_the_draws(report, post, monkeypatch):
    monkeypatch.chdir(report.parent)
    code = re.search(r"<pre>(import.*?)</pre>", report.read_text(encoding="utf-8"), re.S)[1]
    exec(html.unescape(code), names := {})
    np.testing.assert_array_equal(names["again"].draws["alpha"], post.draws["alpha"])


def test_the_summary_keeps_every_digit_and_runs_no_formula(report, post, column):
    path = report.with_name("summary.csv")
    table = pd.read_csv(path, index_col="quantity", converters={"mean": str, "AbsoluteError": str})
    assert float(table.loc["alpha", "mean"]) == post.estimate("alpha")
    median = post.estimate("alpha", gm.losses.AbsoluteError())
    assert float(table.loc["alpha", "AbsoluteError"]) == median
    assert list(table.index[-3:]) == ["'=<b>ratio</b>", "P(R(50) > 0.5)", "failures within 20"]
    assert table.loc["B99", "bound"] == pytest.approx(post.bound(gm.Quantile(0.99)), rel=1e-12)
    assert list(table.loc["B99", ["interval", "bound_side", "extrapolated"]]) == [
        "hpd",
        "lower",
        True,
    ]
    assert set(table["time_label"]) == {f"'{column}"}


def test_poor_draws_are_the_first_thing_on_the_page(bearings, tmp_path):
    with pytest.warns(gm.ConvergenceWarning):
        page = gm.write_report(KNOWN_SHAPE.sample(bearings, draws=20, seed=1), tmp_path)
    assert text_of(page, "headline").startswith("Warning. The draws may not represent")
    assert "have not converged" in text_of(page, "diagnostics")


def test_draws_that_mix_well_about_a_wrong_value_are_caught(bearings, tmp_path):
    good = KNOWN_SHAPE.sample(bearings, draws=500, seed=1)
    run = Run(good.sampler, {"lam": good.log_draws["lam"] + 0.03}, good.sample_stats, 1.0, 0)
    shifted = Samples(KNOWN_SHAPE, bearings, run, good.settings, good._probed)
    with pytest.warns(gm.ConvergenceWarning, match="miss the exact mean of lam"):
        assert "miss the exact mean" in text_of(gm.write_report(shifted, tmp_path), "headline")


def test_checks_that_cannot_be_made_say_why(tmp_path):
    data = gm.Lifetimes([100], failed=[0], counts=[20])
    exact = gm.GeneralizedExponential(alpha=1, lam=gm.Gamma(shape=3, rate=1e4)).integrate(data)
    page = gm.write_report(exact, tmp_path)
    assert "could not be tested" in text_of(page, "model")
    assert "20 working at 100" in text_of(page, "data")
    left_out = figures._picture(
        Analysis([Fit(exact, Questions())]), figures._Plan("more", "qq", exact)
    )
    assert not left_out.png
    assert "No unit failed" in left_out.caption


def test_a_fit_that_cannot_be_saved_still_gets_its_page(bearings, tmp_path):
    own = type("Own", (type(stats.uniform),), {})(a=0, b=1, name="own")(1, 20)
    with pytest.warns(gm.GemcmcWarning, match=r"without fit\.nc"):
        gm.write_report(gm.GeneralizedExponential(alpha=own, lam=0.03).mle(bearings), tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["report.html", "summary.csv"]


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_fault_in_the_last_file_leaves_the_earlier_report(bearings, tmp_path, monkeypatch, fault):
    before = {tmp_path / name: name for name in ("report.html", "fit.nc", "summary.csv")}
    for path, text in before.items():
        path.write_text(text)
    write_bytes, fit = Path.write_bytes, KNOWN_SHAPE.mle(bearings)

    def write_until_the_summary(path, content):
        write_bytes(path, content)
        if path.suffix == ".csv":
            raise fault

    with pytest.raises(gm.GemcmcError, match="overwrite=True"):
        gm.write_report(fit, tmp_path)
    monkeypatch.setattr(Path, "write_bytes", write_until_the_summary)
    with collect_warnings(), pytest.raises((KeyboardInterrupt, gm.GemcmcError)):
        gm.write_report(fit, tmp_path, overwrite=True)
    assert {path: path.read_text() for path in tmp_path.iterdir()} == before


def test_what_is_not_a_fit(bearings, tmp_path):
    with pytest.raises(gm.GemcmcError, match="not a fit"):
        gm.write_report(bearings, tmp_path)


def test_files_left_by_an_earlier_report_are_named_and_kept(bearings, tmp_path):
    left = tmp_path / "plots" / "forecast.png"
    left.parent.mkdir()
    left.write_text("an earlier plot")
    with pytest.warns(gm.GemcmcWarning, match=r"still holds plots/forecast\.png, which"):
        gm.write_report(gm.GeneralizedExponential(alpha=5).mle(bearings), tmp_path)
    assert left.read_text() == "an earlier plot"


def test_overwriting_removes_the_earlier_plots_and_nothing_else(bearings, tmp_path, monkeypatch):
    def write(names, **options):
        drawn = [figures.Picture(name, "files", "", name.encode(), []) for name in names]
        monkeypatch.setattr(figures, "pictures", lambda _, every: drawn)
        with collect_warnings() as warnings:
            gm.write_report(KNOWN_SHAPE.mle(bearings), tmp_path, overwrite=True, **options)
        return " ".join(map(str, warnings))

    plots = tmp_path / "plots"
    write(["survival", "trace_lam"], plots=True)
    write(["survival"])
    assert not plots.exists()
    write(["survival", "trace_lam", "forecast", "hazard"], plots=True)
    (plots / "forecast.png").write_text("with the user's own arrows")
    (plots / "for the talk.png").write_bytes((plots / "hazard.png").read_bytes())
    assert "holds plots/forecast.png, which" in write(["survival"], plots=True)
    assert sorted(os.listdir(plots)) == ["for the talk.png", "forecast.png", "survival.png"]


def test_an_earlier_page_cannot_name_a_file_outside_its_plots(bearings, tmp_path):
    (tmp_path / "plots").mkdir()
    (own := tmp_path / "own.png").write_bytes(b"mine")
    listed = earlier.listing({"../own.png": b"mine"})
    (tmp_path / "report.html").write_text(f'<meta name="gemcmc-plots" content="{listed}">')
    gm.write_report(KNOWN_SHAPE.mle(bearings), tmp_path, overwrite=True)
    assert own.exists()
