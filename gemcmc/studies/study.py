"""A simulation study: a grid, some estimators, and one call."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

from gemcmc.models.model import Model
from gemcmc.numerics.arguments import probability, whole_number
from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.files import PathLike
from gemcmc.numerics.limits import Limit
from gemcmc.results.tables import named_losses
from gemcmc.studies import grids
from gemcmc.studies.cells import Cell, tabulate
from gemcmc.studies.estimators import named_methods
from gemcmc.studies.runner import run_jobs
from gemcmc.vocabulary.losses import as_loss
from gemcmc.vocabulary.quantities import Quantity, as_quantity, single_quantities

if TYPE_CHECKING:
    import pandas as pd

_KEPT = Limit("The number of raw estimates", 50_000_000, "Leave keep=True out, or run fewer.")


class Study:
    """A Monte Carlo comparison of estimators, which all see the same samples.

    A scheme applies to the whole test: `TypeII(20)` stops every condition at the 20th failure in
    all. One of your own is run once for each condition. Competing modes take their modes from the
    truth's names, such as "wear.beta". Batches are a column of the design, and their effects are
    drawn afresh in each replication. A limited failure population needs a plan with a last age.

    Your own estimator takes the sample as `Lifetimes`, and a generator if it has an argument named
    `rng`; it should use no other source of randomness. It may return:

    - a fit with `estimate(quantity)`, and perhaps `interval(quantity, prob)`;
    - a distribution, or a mapping with a value for each free parameter;
    - a mapping from each quantity's label to a number or to `(estimate, low, high)`, or for one
      quantity just that number or triple;
    - None or NaN, for no estimate. Raising `UndefinedEstimateError`, `ImproperPosteriorError`,
      `NumericalError` or `DataError` means the same, and any other exception stops the study.

    Args:
        truth: The true parameters, as in `{"sigma": [0.5, 2], "scale": 1}`; every combination is
            run. A proper prior in place of a number is drawn from in each replication. A
            distribution, a model with proper priors, or a list of any of these will also do.
        n: One sample size or several. The units take the design's rows in turn; by default, one
            each.
        design: For a regression, the conditions to test at: a DataFrame or a mapping of columns,
            or a list of them.
        at: For a regression, the condition that the quantities are about.
        estimators: A list, or a mapping from names. Each is an engine's name ("mle", "lindley",
            "integrate", "auto", "gibbs", "nuts"), an `Estimator`, or your own function of the data.
        schemes: One censoring scheme from `gemcmc.schemes` or several; by default, none.
        quantities: What to estimate; by default, the model's free parameters.
        losses: A list of losses, or a mapping from names. Each adds a column `risk_NAME`.
        prob: The level of the intervals whose coverage and width are reported, or None.
        model: The model whose parameters the truth gives, and that estimators fit unless they name
            another. By default it is the truth's own; for bare values, GE or EW.
    """

    def __init__(
        self,
        *,
        truth: Any,
        n: Any = None,
        design: Any = None,
        at: Mapping[str, Any] | None = None,
        estimators: Any,
        schemes: Any = None,
        quantities: Any = None,
        losses: Any = (),
        prob: float | None = 0.95,
        model: Model | None = None,
    ) -> None:
        experiments, model = grids.experiments(truth, model, grids.plans(n, design, schemes), at)
        level, risks = None if prob is None else probability("prob", prob), _risks(losses)
        if not isinstance(estimators, Mapping):  # either may be an iterator, and is read again
            estimators = grids.listed("estimators", estimators or [])
        quantities = None if quantities is None else grids.listed("quantities", quantities)
        self._cells: list[Cell] = []
        shared: dict[int, tuple[Any, Any]] = {}  # a design decides a model's parameters
        for each in experiments:
            if id(each.design) not in shared:
                fixed = each.fixed(model)
                models = [each.asked_of(one) for one in (fixed, each.truth.model)]
                asked = labelled(fixed.free if quantities is None else quantities, models)
                shared[id(each.design)] = named_methods(estimators, model, each, len(asked)), asked
            self._cells.append(Cell(each, *shared[id(each.design)], risks, level))

    @overload
    def run(
        self, replications: int = ..., *, keep: Literal[False] = ..., **options: Any
    ) -> "pd.DataFrame": ...

    @overload
    def run(
        self, replications: int = ..., *, keep: Literal[True], **options: Any
    ) -> "tuple[pd.DataFrame, pd.DataFrame]": ...

    def run(  # type: ignore[misc]
        self,
        replications: int = 1000,
        *,
        seed: Any = None,
        executor: Any = None,
        workers: int | None = None,
        chunk_size: int | None = None,
        checkpoint: PathLike | None = None,
        progress: bool = True,
        keep: bool = False,
    ) -> Any:
        """A table with one row for each cell, estimator and quantity.

        Each average has its Monte Carlo standard error in a column that ends in `_se`. Averages
        are over the replications that have an answer; `missing` counts the others. The numbers
        depend on the seed, and not on the executor, the workers or the chunks.

        `missing_intervals` counts those with no interval, `note` gives the first reason, and
        `warned` counts the answers that came with a warning, which are in the averages. Adding
        cells, estimators or replications leaves the earlier samples as they were.

        Args:
            replications: How many samples for each cell.
            seed: Anything that `numpy.random.default_rng` takes. The table's `attrs["seed"]`
                repeats the run.
            executor: A `concurrent.futures.Executor`, a Dask client, or a Dask scheduler's
                address. By default the local cores are used, once the study is long enough.
            workers: How many local processes; 1 keeps the study in this one. With an executor,
                how many workers it has, if it does not say so itself.
            chunk_size: How many replications go to a worker at a time, rounded up to whole
                batches.
            checkpoint: A folder for finished chunks. The same call resumes from it.
            progress: Show a bar on standard error once the run passes a second.
            keep: Return `(table, estimates)`, with a row for every single estimate.
        """
        import pandas as pd

        cells = self._cells
        if keep:
            rows = len(cells) * len(cells[0].methods) * len(cells[0].quantities)
            _KEPT.check(rows * whole_number("replications", replications, least=2))
        run = run_jobs(
            cells,
            replications,
            seed,
            executor=executor,
            workers=workers,
            chunk_size=chunk_size,
            checkpoint=checkpoint,
            progress=progress,
            keep=bool(keep),
        )
        if not keep:
            return tabulate(cells, run)
        pairs = zip(cells, run.totals, strict=True)
        parts = [run.table(columns) for cell, totals in pairs for columns in cell.kept(totals)]
        return tabulate(cells, run), pd.concat(parts, ignore_index=True)

    def __repr__(self) -> str:
        first = self._cells[0]
        named = f"estimators={list(first.methods)}, quantities={list(first.quantities)}"
        return f"Study(cells={len(self._cells)}, {named})"


def labelled(quantities: Any, models: Sequence[Model] = ()) -> dict[str, Quantity]:
    """Single quantities by their labels, which are numbered where they repeat.

    A parameter's name is looked up in each of the models.
    """
    found: dict[str, Quantity] = {}
    given = [_for_models(each, models) for each in grids.listed("quantities", quantities)]
    for quantity in single_quantities(given):
        label = quantity.label
        found[f"{label} {len(found) + 1}" if label in found else label] = quantity
    return found


def _for_models(given: Any, models: Sequence[Model]) -> Quantity:
    if not isinstance(given, str):
        return as_quantity(given, models[-1] if models else None)
    if any(given in model.implied for model in models):
        return as_quantity(given)
    return as_quantity(given, next((m for m in models if given in m.names), [*models, None][0]))


def _risks(given: Any) -> dict[str, Any]:
    if isinstance(given, Mapping):
        named = {str(name): as_loss(loss) for name, loss in given.items()}
    else:
        named = named_losses(() if given is None else given)
    for name, loss in named.items():
        if not callable(loss):
            raise GemcmcError(
                f"The loss {name} has no value to average into a risk.",
                "Give its class a method __call__(self, estimate, truth).",
            )
    return named
