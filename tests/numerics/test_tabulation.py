import numpy as np
import pytest
from scipy import special

from gemcmc.numerics.logmath import quiet
from gemcmc.numerics.tabulation import tabulated


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.where(x > 0, special.gammaln(-np.expm1(-x)), np.inf),
        lambda x: np.where(x > 0.3, np.sin(x), np.nan),
        lambda x: np.abs(x - 0.7) + np.exp(-1e4 * (x - 1.5) ** 2),
    ],
    ids=["pole", "gap", "kink and spike"],
)
def test_a_table_equals_the_function_and_spares_most_of_its_calls(function):
    x, asked = np.random.default_rng(1).standard_t(3, (4, 10_000)), []
    found = quiet(tabulated)(lambda at: (asked.append(len(at)), function(at))[1], x)
    np.testing.assert_allclose(found, quiet(function)(x), atol=1e-8, rtol=0)
    assert sum(asked) < (0.1 if np.isfinite(found).all() else 0.8) * x.size
