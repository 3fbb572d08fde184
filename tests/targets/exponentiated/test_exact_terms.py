import numpy as np
import pytest

from gemcmc.numerics.logmath import minus_log_g_of_z, quiet
from gemcmc.targets.exponentiated.exact_terms import exact_terms, term_by_term


@pytest.mark.parametrize("rows", [1, 23, 400])
@pytest.mark.parametrize("span", [0.5, 8.0, 900.0])
@pytest.mark.parametrize("beta_varies", [False, True])
@quiet
def test_the_product_equals_the_sum_of_logs(rows, span, beta_varies):
    rng = np.random.default_rng(1)
    u, weight = np.sort(-span * rng.random(rows)), rng.choice([1, 1, 1, 0.3, 5e3], rows)
    top = np.append(rng.normal(1, 2, 4500), 300 * rng.standard_cauchy(100).clip(-1e3, 2))
    beta = rng.lognormal(0, 1, len(top)) if beta_varies else 1.0
    constant, log_total = exact_terms(u, weight, top, beta)
    s = u[:, None] * beta + top
    expected = term_by_term(s, weight)
    assert np.all(np.abs(constant - expected[0]) <= 1e-12 * (weight @ (1 + np.abs(s) + np.exp(s))))
    assert log_total == pytest.approx(expected[1], rel=1e-12, abs=1e-12)


@quiet
def test_m_is_the_same_on_long_arrays_and_short_ones():
    z = np.append(np.geomspace(1e-300, 700, 3000), [*np.linspace(0.05, 40, 3000), 0, 800, np.inf])
    in_pieces = np.concatenate([minus_log_g_of_z(piece) for piece in np.array_split(z, 10)])
    assert minus_log_g_of_z(z) == pytest.approx(in_pieces, rel=1e-14, abs=0)
