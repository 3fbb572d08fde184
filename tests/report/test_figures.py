import pytest

import gemcmc as gm
from gemcmc.numerics.errors import collect_warnings
from gemcmc.report import figures
from gemcmc.report.analysis import Analysis, Fit
from gemcmc.report.questions import Questions


def test_every_kind_of_plot_is_drawn_under_a_name_that_a_later_report_knows(bearings):
    post = gm.GeneralizedExponential(alpha=5).sample(bearings, draws=500, seed=1)
    drawn = figures.pictures(Analysis([Fit(post, Questions())]), every=True)
    assert {"survival", "qq", "trace_lam", "box_lam", "profile_lam"} < {each.name for each in drawn}
    assert all(each.png.startswith(b"\x89PNG") for each in drawn)
    assert all(figures.could_be_ours(f"{each.name}.png") for each in drawn)
    assert [each.section for each in drawn if each.section != "files"] == ["lead", "more", "more"]


@pytest.mark.parametrize(("draws", "traces"), [(20, 1), (500, 0)])
def test_the_page_draws_chains_only_when_they_have_not_converged(bearings, draws, traces):
    with collect_warnings():
        post = gm.GeneralizedExponential(alpha=5).sample(bearings, draws=draws, seed=1)
        plans = list(figures._plans(Analysis([Fit(post, Questions())])))
    assert sum(plan.section == "diagnostics" for plan in plans) == traces
