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
from gemcmc.report import figures
from gemcmc.report.analysis import Analysis, Questions
from gemcmc.results.samples import Run, Samples

pytestmark = pytest.mark.usefixtures("_quick_pages")
KNOWN_SHAPE = gm.GeneralizedExponential(alpha=5)


def text_of(page, section):
    markup = page.read_text(encoding="utf-8").partition(f'<section id="{section}">')[2]
    return " ".join(html.unescape(re.sub("<.*?>", " ", markup.partition("</section>")[0])).split())


def test_the_page_leads_with_the_answers(report, post):
    sections = re.findall(r'<section id="(\w+)"', report.read_text(encoding="utf-8"))
    assert sections == ["answers", "data", "model", "fit", "convergence", "exact", "repeat"]
    answers, (low, high) = text_of(report, "answers"), post.interval(gm.Reliability(50))
    mean = post.estimate(gm.Reliability(50))
    assert f"survive to 50 {mean:.1%} 95%: {low:.1%} to {high:.1%}" in answers
    assert "An extrapolation: the data reach only to 100." in answers
    assert "5 units still running, within a further 20" in answers
    assert "Warning" not in answers
    assert "18 failed and 5 censored" in text_of(report, "data")
    assert f"{post.model.integrate(post.data).estimate('alpha'):.6f}" in text_of(report, "exact")
    assert f"Seed 1 Versions gemcmc {gm.__version__}" in text_of(report, "repeat")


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
    assert list(table.index[-2:]) == ["'=<b>ratio</b>", "failures within 20"]
    assert set(table["time_label"]) == {f"'{column}"}


def test_the_plots_as_files(report):
    written = {path.stem: path.read_bytes() for path in report.with_name("plots").iterdir()}
    assert {"survival", "trace_alpha", "joint_alpha_lam", "box_lam", "profile_lam"} < set(written)
    assert set(written) < set(figures.possible_names())
    assert all(content.startswith(b"\x89PNG") for content in written.values())


def test_poor_draws_are_the_first_thing_on_the_page(bearings, tmp_path):
    with pytest.warns(gm.ConvergenceWarning):
        page = gm.write_report(KNOWN_SHAPE.sample(bearings, draws=20, seed=1), tmp_path)
    assert text_of(page, "answers").startswith("Answers Warning. The draws may not represent")
    assert "have not converged" in text_of(page, "convergence")


def test_draws_that_mix_well_about_a_wrong_value_are_caught(bearings, tmp_path):
    good = KNOWN_SHAPE.sample(bearings, draws=500, seed=1)
    run = Run(good.sampler, {"lam": good.log_draws["lam"] + 0.03}, good.sample_stats, 1.0, 0)
    shifted = Samples(KNOWN_SHAPE, bearings, run, good.settings, good._atlas)
    with pytest.warns(gm.ConvergenceWarning, match="miss the exact mean of lam"):
        assert "miss the exact mean" in text_of(gm.write_report(shifted, tmp_path), "answers")


def test_checks_that_cannot_be_made_say_why(tmp_path):
    data = gm.Lifetimes([100], failed=[0], counts=[20])
    exact = gm.GeneralizedExponential(alpha=1, lam=gm.Gamma(shape=3, rate=1e4)).integrate(data)
    page = gm.write_report(exact, tmp_path)
    assert "could not be tested" in text_of(page, "fit")
    assert "20 working at 100" in text_of(page, "data")
    left_out = figures._picture(Analysis(exact, Questions()), "fit", "qq", ())
    assert not left_out.png
    assert "No unit failed" in left_out.caption


def test_a_fit_that_cannot_be_saved_still_gets_its_page(bearings, tmp_path):
    own = type("Own", (type(stats.uniform),), {})(a=0, b=1, name="own")(1, 20)
    with pytest.warns(gm.GemcmcWarning, match=r"without fit\.nc"):
        gm.write_report(gm.GeneralizedExponential(alpha=own, lam=0.03).mle(bearings), tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["report.html", "summary.csv"]


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_fault_in_the_last_file_leaves_the_earlier_report(bearings, tmp_path, monkeypatch, fault):
    earlier = {tmp_path / name: name for name in ("report.html", "fit.nc", "summary.csv")}
    for path, text in earlier.items():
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
    assert {path: path.read_text() for path in tmp_path.iterdir()} == earlier


def test_what_is_not_a_fit(bearings, tmp_path):
    with pytest.raises(gm.GemcmcError, match="not a fit"):
        gm.write_report(bearings, tmp_path)


def test_files_left_by_an_earlier_report_are_named_and_kept(bearings, tmp_path):
    earlier = tmp_path / "plots" / "forecast.png"
    earlier.parent.mkdir()
    earlier.write_text("an earlier plot")
    with pytest.warns(gm.GemcmcWarning, match=r"still holds plots/forecast\.png from"):
        gm.write_report(gm.GeneralizedExponential(alpha=5).mle(bearings), tmp_path)
    assert earlier.read_text() == "an earlier plot"
