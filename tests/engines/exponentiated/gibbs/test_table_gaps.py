import math

import numpy as np
import pytest

from gemcmc.engines.exponentiated.gibbs.total import NO_TABLE, CompleteData, tabulate, total_at


def test_a_cell_that_the_table_gives_up_is_summed_with_its_derivatives():
    offset, weight, y = np.array([-0.7, -0.6]), np.ones(2), 1.0
    table = tabulate(offset, weight, y, 1.0)
    table.polynomials[:] = np.nan
    found, wanted = (
        total_at(CompleteData(offset, weight, each), y, math.exp(y)) for each in (table, NO_TABLE)
    )
    assert found == pytest.approx(wanted)
