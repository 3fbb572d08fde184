import numpy as np
import pytest
from scipy import stats

from gemcmc.numerics.errors import collect_warnings
from gemcmc.results.weighted import WeightedBelief, WeightedPoints
from gemcmc.vocabulary.quantities import Parameter


@pytest.mark.parametrize("is_cut", [True, False])
def test_a_tail_that_is_said_to_be_cut_is_left_out(is_cut):
    """A lognormal, and one point of negligible weight that would decide the mean."""
    logs = np.append(stats.norm.ppf((np.arange(8000) + 0.5) / 8000, scale=0.5), 60.0)
    weight = np.append(np.full(8000, 1 / 8000), 1e-12)
    points = WeightedPoints({"scale": logs}, weight, np.arange(8001) % 8, 0.0, 8000)
    with collect_warnings() as warnings:
        mean = WeightedBelief(Parameter("scale"), logs, points, lambda term: 1e-4 * is_cut).mean()
    assert (mean == pytest.approx(np.exp(0.125), rel=1e-3)) == is_cut
    assert bool(warnings) != is_cut
