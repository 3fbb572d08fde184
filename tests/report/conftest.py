import io

import pytest

import gemcmc as gm
from gemcmc.numerics.errors import collect_warnings
from gemcmc.report import analysis, figures


@pytest.fixture(scope="session")
def column():
    """A column's name that means something to a browser, to Matplotlib and to a spreadsheet."""
    return "=<script>alert(1)</script> $\\frac_$ life"


@pytest.fixture(scope="session")
def post(bearings, column):
    rows = "\n".join(f"{min(time, 100)},{int(time < 100)}" for time in bearings.lower)
    stream = io.StringIO(f"{column},failed\n{rows}")
    stream.name = "<img src=x onerror=alert(2)>.csv"
    data = gm.read_lifetimes(stream, time=1)
    return gm.GeneralizedExponential().sample(data, draws=600, seed=1)


@pytest.fixture(scope="session")
def report(post, tmp_path_factory):
    ratio = gm.Function(lambda alpha, lam: alpha / lam, label="=<b>ratio</b>")
    return gm.write_report(
        post,
        tmp_path_factory.mktemp("report"),
        quantities=[gm.Reliability(50), gm.Quantile(0.99), ratio],
        losses=[gm.losses.AbsoluteError()],
        require="R(50) > 50%",
        horizon=20,
        title="</title><i>Rig 3",
    )


@pytest.fixture
def _quick_pages(monkeypatch):
    """Drawing and the bootstrap take most of a report's time."""
    monkeypatch.setattr(figures, "pictures", lambda _, every: [])
    monkeypatch.setattr(analysis, "_REPLICATES_UNASKED", 9)


@pytest.fixture(scope="session")
def accelerated_report(tmp_path_factory):
    model = gm.Regression(gm.families.LogNormal(), "arrhenius(temp_c)")
    fit, folder = model.mle(gm.datasets.load("motorettes")), tmp_path_factory.mktemp("motors")
    with collect_warnings():
        return gm.write_report(
            fit, folder, at=[{"temp_c": 130}, {"temp_c": 160}], require="B10>1e4"
        )


@pytest.fixture(scope="session")
def modes_report(tmp_path_factory):
    causes = ["surge", "surge", "surge", "<i>wear", "<i>wear", "<i>wear", None]
    data = gm.Lifetimes(
        [10, 30, 70, 80, 95, 120, 165], failed=[1] * 6 + [0], covariates={"cause": causes}
    )
    fit = gm.CompetingModes(gm.families.Weibull(), mode="cause").mle(data)
    with collect_warnings():
        return gm.write_report(fit, tmp_path_factory.mktemp("modes"))
