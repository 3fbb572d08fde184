import math

import numpy as np
import pytest

from gemcmc.engines.exponentiated.gibbs.table import NO_TABLE, look_up, tabulate
from gemcmc.engines.exponentiated.gibbs.total import CompleteData, total_at, total_near


def test_a_cell_that_the_table_gives_up_is_summed_with_its_derivatives():
    offset, weight, y = np.array([-0.7, -0.6]), np.ones(2), 1.0
    table = tabulate(offset, weight, y, 1.0)
    table.cells[:, :8] = np.nan
    found, wanted = (
        total_at(CompleteData(offset, weight, each), y, math.exp(y)) for each in (table, NO_TABLE)
    )
    assert found == pytest.approx(wanted)
    assert total_near(CompleteData(offset, weight, table), found, 0.0, 1.0) == pytest.approx(wanted)


@pytest.mark.parametrize("v", [0.0, 5e-324, 1e-3, 1e300, np.inf, np.nan, -np.e])
def test_a_value_outside_the_table_has_no_cell(v):
    table = tabulate(np.array([-0.7, -0.6]), np.ones(2), 1.0, 1.0)
    assert math.isnan(look_up(table, v)[0])
    assert math.isnan(look_up(NO_TABLE, v)[0])


def test_a_life_whose_z_underflows_keeps_its_table():
    offset, weight = np.array([-2000.0, -50.0, -0.6]), np.array([1.0, 2.0, 3.0])
    summed = total_at(CompleteData(offset, weight, NO_TABLE), 1.1, math.exp(1.1))
    found = look_up(tabulate(offset, weight, 1.0, 1.0), math.exp(1.1))
    assert found[0] == pytest.approx(summed.value, rel=1e-14)


def test_no_cell_serves_where_the_total_is_subnormal():
    table = tabulate(np.array([-0.69575038, -0.69055074]), np.ones(2), 7.0, 2.0)
    found = np.array([look_up(table, v)[0] for v in np.arange(1300.0, 1520.0)])
    assert not np.any(found < 1e-300)
