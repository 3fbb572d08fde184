import pytest

import gemcmc as gm
from gemcmc.numerics import progress

WEIBULL = gm.families.Weibull()


@pytest.fixture(autouse=True)
def all_work_is_long(monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1.0)


def test_work_of_unknown_length_shows_a_clock(bearings, capsys):
    WEIBULL.integrate(bearings).summary("beta")
    WEIBULL.mle(bearings)
    shown = capsys.readouterr().err
    assert all(task in shown for task in ("Integrating", "Summarising", "Maximising"))


@pytest.mark.parametrize("wanted", [True, False])
def test_a_bar_appears_during_its_first_step_and_no_clock_beside_it(wanted, bearings, capsys):
    with progress.Progress(7, wanted, "model"):
        WEIBULL.integrate(bearings)
    shown = capsys.readouterr().err
    assert ("0/7" in shown) == wanted
    assert "Integrating" not in shown


def test_a_count_replaces_a_clock_on_the_same_line(bearings, capsys):
    WEIBULL.sample(bearings, draws=500, seed=1)
    shown = capsys.readouterr().err
    assert "Sampling" in shown
    assert "draw" in shown
    assert "\n" not in shown
