"""Hold a chain against the quadrature. R-hat and ESS cannot see a region that no chain visited."""

from collections.abc import Iterator, Mapping

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.results.grid import Grid, Grids, halving_errors
from gemcmc.results.mixing import ess_of_mean

_SUSPECT, _CERTAIN = 4.0, 5.5  # in Monte Carlo standard errors


def disagreement(logs: Mapping[str, Floats], grids: Grids) -> str | None:
    """The coarse survey is already there; finer grids are built only while a suspicion lasts."""
    for name in grids.survey.logs:
        for grid in _ever_finer(grids):
            if not _distance(logs[name], name, grid, trust=True) > _SUSPECT:
                break
        else:
            if (distance := _distance(logs[name], name, grid, trust=False)) > _CERTAIN:
                return (
                    f"the chains agree with one another, but {name} is {distance:.0f} standard "
                    "errors from exact Bayes, so they miss part of it"
                )
    return None


def _ever_finer(grids: Grids) -> Iterator[Grid]:
    yield grids.survey
    yield from grids.refinements()


def _distance(draws: Floats, name: str, grid: Grid, trust: bool) -> float:
    """The larger of those in location and in spread, less the grid's error unless it is trusted."""
    from scipy.special import ndtr

    low, centre, high = np.quantile(draws, [0.1, 0.5, 0.9])
    drawn, nodes = (np.arcsinh((x - centre) / (high - low)) for x in (draws, grid.logs[name]))
    distances = []
    for shape in (ndtr, lambda score: np.exp(-score * score)):
        values, terms = shape(drawn), np.nan_to_num(grid.weight * shape(nodes))
        error = values.std() / np.sqrt(min(ess_of_mean(values), values.size))
        centred = terms - grid.weight * terms.sum()
        slack = 0.0 if trust else halving_errors(centred).sum() * np.abs(centred).sum()
        distances.append((abs(values.mean() - terms.sum()) - slack) / error)
    return max(distances)
