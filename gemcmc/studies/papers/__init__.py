"""The papers' simulation studies. The CSV files hold their figures as printed."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gemcmc.numerics.arguments import one_of
from gemcmc.studies.cells import tabulate
from gemcmc.studies.runner import run_jobs

if TYPE_CHECKING:
    import pandas as pd

NAMES = ("kundu-gupta", "asgharzadeh-rezaei", "singh", "abdul-ameer")


def paper(name: str) -> Any:
    """A module with `REPLICATIONS`, `PLOT`, `cells()`, `finished(table)` and `text(table)`."""
    return import_module(f"{__name__}.{one_of('The study', name, NAMES).replace('-', '_')}")


def rerun(
    name: str, replications: int | None = None, *, seed: Any = None, **options: Any
) -> "pd.DataFrame":
    """Run a paper's study, and set its published figures beside ours.

    A column that ends in `_distance` is ours less theirs, in standard errors of the difference.

    Args:
        name: "kundu-gupta", "asgharzadeh-rezaei", "singh" or "abdul-ameer".
        replications: By default, as many as in the paper.
        seed: Anything that `numpy.random.default_rng` takes.
        **options: `executor`, `workers`, `chunk_size`, `checkpoint` and `progress`, as for
            `Study.run`.
    """
    chosen = paper(name)
    cells, count = chosen.cells(), chosen.REPLICATIONS if replications is None else replications
    run = run_jobs(cells, count, seed, keep=False, **options)
    return run.table(chosen.finished(tabulate(cells, run)))
