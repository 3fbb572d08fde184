"""`--out` and `gemcmc report`. What is on the page is tested with the report itself."""

import html
import os
import re
from pathlib import Path

import pytest

import gemcmc as gm
from gemcmc.report import analysis, figures

FIT = "fit ball_bearings --model exponential --lam gamma:1,1 --draws 500"


@pytest.fixture(autouse=True)
def _quick_pages(monkeypatch):
    monkeypatch.setattr(analysis, "_REPLICATES_UNASKED", 24)
    picture = figures.Picture("survival", "lead", "", b"png", [])
    monkeypatch.setattr(figures, "pictures", lambda _, every: [picture])


def test_the_command_on_the_page_repeats_an_unseeded_fit(run):
    first = run(f"{FIT} --out 'my results' --plots --overwrite --json").json
    names = ["report.html", "fit.nc", "summary.csv", "plots/survival.png"]
    assert first["files"] == [str(Path("my results", name)) for name in names]
    assert all(map(os.path.isfile, first["files"]))
    page = Path(first["files"][0]).read_text(encoding="utf-8")
    command = html.unescape(re.search(r"<pre>gemcmc (.*?)</pre>", page)[1])
    assert run(command).json == first


def test_a_poor_fit_is_told_on_the_page_and_off_it(run):
    done = run(f"{FIT} --seed 1 --out . --json")
    page = Path("report.html").read_text(encoding="utf-8")
    for text in (done.err, str(done.json["warnings"]), page.partition('class="card"')[0]):
        assert "fits these data poorly" in text


def test_a_report_from_a_saved_fit_answers_new_questions(run, bearings):
    post = gm.GeneralizedExponential(alpha=5).sample(bearings, draws=500, seed=1)
    saved = post.save("kept/mine.nc").read_bytes()
    record = run("report kept/mine.nc --mission-time 50 --json").json
    assert record["quantities"]["R(50)"]["mean"] == post.estimate(gm.Reliability(50))
    assert sorted(os.listdir("kept")) == ["mine.nc", "report.html", "summary.csv"]
    assert Path("kept/mine.nc").read_bytes() == saved
    assert run("report kept/mine.nc --out copy").status == 0
    assert "--overwrite" in run("report copy").err


def test_a_saved_regression_answers_a_new_condition(run):
    model = gm.Regression(gm.families.Exponential(), "arrhenius(temp_c)")
    fit = model.mle(gm.datasets.load("motorettes"))
    fit.save("kept/fit.nc")
    (found,) = run("report kept --at temp_c=120 --json").json["conditions"]
    expected = fit.at(temp_c=120).estimate(gm.Quantile(0.1))
    assert found["quantities"]["B10"]["estimate"] == pytest.approx(expected)


def test_each_group_is_saved_under_a_harmless_name(run):
    Path("two.csv").write_text("hours,line\n5,../a\n9,../a\n7,b\n20,b")
    files = run("fit two.csv --model exponential --by line --method mle --out out --json").json[
        "files"
    ]
    assert files[1:3] == [str(Path("out/fits", name)) for name in ("1_line_a.nc", "2_line_b.nc")]
    assert gm.load(files[2]).estimate("scale") == pytest.approx(13.5)
    assert files[1] in run("report out").err


def test_an_earlier_file_stops_the_command_before_any_work(run):
    Path("summary.csv").write_text("time\n5\n9\n7")
    done = run("fit missing.csv --out .")
    assert (done.status, done.out) == (2, "")
    assert "summary.csv already exists" in done.err
    assert "replace its source" in run("fit summary.csv --out . --overwrite").err
    assert os.listdir() == ["summary.csv"]


def test_the_wrong_kind_of_file_is_named(run, bearings):
    Path("test.csv").write_text("time\n5\n9\n7")
    gm.GeneralizedExponential().mle(bearings).save("fit.nc")
    assert "use gemcmc fit" in run("report test.csv").err
    assert "a saved fit" in run("fit fit.nc").err


def test_questions_that_repeat_or_share_a_label(run):
    Path("test.csv").write_text("time\n12\n30\n41\n55\n60+\n60+")
    asked = "--horizon 12 12 --b-life 10 10.00000000001 --loss absolute-error"
    record = run(f"fit test.csv --alpha 2 --method integrate {asked} --json --out out").json
    assert [row["horizon"] for row in record["forecast"]["horizons"]] == [12]
    assert [*record["losses"]][1:] == [*record["quantities"]]
    assert len(record["quantities"]) == 3
