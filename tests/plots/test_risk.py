import numpy as np
import pytest
from matplotlib.figure import Figure

import gemcmc as gm
from gemcmc.plots.risk import risk


@pytest.fixture(scope="module")
def table():
    return gm.studies.Study(
        truth={"alpha": [1, 2], "lam": 1},
        n=[20, 5, 10],
        estimators={"mle": "mle", "_$lindley$": "lindley"},
        quantities="lam",
        losses={"entropy": gm.losses.Entropy()},
    ).run(30, seed=1)


def test_each_estimator_has_a_curve_with_its_errors_in_each_panel(table):
    figure = risk(table)
    assert [ax.get_title() for ax in figure.axes] == ["α = 1", "α = 2"]
    line, _, (bars,) = figure.axes[1].containers[0]
    rows = table.query("alpha == 2 and estimator == 'mle'").sort_values("n")
    assert line.get_xydata().tolist() == rows[["n", "risk_entropy"]].to_numpy().tolist()
    lengths = [np.ptp(bar[:, 1]) for bar in bars.get_segments()]
    assert lengths == pytest.approx((4 * rows["risk_entropy_se"]).tolist())
    assert len(figure.axes[0].get_legend().get_texts()) == 2


def test_it_draws_on_the_users_axes_and_marks_missing_estimates(table):
    ax = Figure().subplots()
    rows = table.query("n == 10 and estimator == 'mle'").assign(missing=[0, 3])
    assert risk(rows, y="coverage", ax=ax) is ax.figure
    (hollow,) = [line for line in ax.lines if line.get_markerfacecolor() == "white"]
    assert (ax.get_xlabel(), hollow.get_xdata().tolist()) == ("α", [2])


def test_plans_are_drawn_by_scheme():
    plans = [(n, gm.schemes.TypeII(fraction=share)) for n in (10, 20) for share in (0.5, 1)]
    guess, options = {"alpha": 2, "lam": 1}, {"estimator": "mle", "replications": 5, "seed": 1}
    table = gm.studies.compare_plans(guess, plans, "lam", **options)
    (ax,) = risk(table).axes
    assert (ax.get_ylabel(), len(ax.containers)) == ("width", 2)
    assert len(risk(table, x="scheme").axes) == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [({"y": "risk"}, "must be one of"), ({"y": "note"}, "numbers"), ({"by": []}, "several values")],
)
def test_what_cannot_be_drawn_is_refused(table, options, message):
    with pytest.raises(gm.GemcmcError, match=message):
        risk(table, **options)
    with pytest.raises(gm.GemcmcError, match="no table"):
        risk(table.head(0))
