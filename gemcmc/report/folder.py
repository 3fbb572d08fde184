"""The files of a report."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gemcmc.numerics.errors import GemcmcWarning, warn
from gemcmc.numerics.files import PathLike, as_path, check_destination, write_together
from gemcmc.numerics.spreadsheet import csv_text
from gemcmc.report import earlier
from gemcmc.report.analysis import Analysis, Fit
from gemcmc.report.figures import could_be_ours, file_word
from gemcmc.report.questions import Questions
from gemcmc.report.requirements import as_requirements
from gemcmc.report.sheet import summary_rows
from gemcmc.results.base import Quantities, Result
from gemcmc.storage.encoding import UnsavableError
from gemcmc.storage.fits import as_bytes
from gemcmc.vocabulary.losses import LossLike

PAGE, FIT, SUMMARY, PLOTS, FITS = "report.html", "fit.nc", "summary.csv", "plots", "fits"


def write_report(
    result: Result,
    folder: PathLike,
    *,
    quantities: Quantities = None,
    at: Any = None,
    require: Any = None,
    bound: str | None = None,
    losses: Sequence[LossLike] | None = None,
    horizon: Any = None,
    prob: float = 0.95,
    title: str | None = None,
    plots: bool = False,
    overwrite: bool = False,
) -> Path:
    """Write `report.html`, the saved fit `fit.nc` and `summary.csv` to a folder.

    The page is self-contained. Its first screen holds the answers, their one-sided bounds, one
    picture and any reason for doubt. The model follows, and diagnostics are in a closed section.

    For one family and up to 1,000 rows, the page runs the Kolmogorov-Smirnov test, and warns at the
    5% level. A regression with no modes, batches or limited fraction gets `check_regression`, with
    a remark at 5% and a warning at 1%. In the CSV, text that a spreadsheet would run as a formula
    gets a leading apostrophe. No file is put in place until all are on the disk.

    Args:
        result: The result of `sample`, `integrate`, `lindley` or `mle`.
        folder: Where to write. It is made if it is missing.
        quantities: What to estimate besides the parameters; by default B10, B50 and mean life.
        at: For a regression, the condition of use, such as `{"temp_c": 130}`; or a list of
            conditions, of which the first leads.
        require: A requirement, or a list of them, to give the probability of meeting: text such
            as "B10 > 2000" or "R(500) > 0.99", or a tuple such as `(Quantile(0.1), ">", 2000)`.
        bound: The side of every bound, "lower" or "upper". By default each takes the cautious
            side: lower for a life or a reliability, and upper for a hazard. A forecast's is
            always upper.
        losses: Losses to estimate each of them under as well.
        horizon: Forecast the running units' failures within this further time, or these times.
        prob: The probability of each bound and interval.
        title: The page's title.
        plots: Also write every kind of plot as `plots/NAME.png`.
        overwrite: Replace the files if they exist, and remove the earlier report's other plots.

    Returns:
        The path of the page.
    """
    destination = Folder(folder, plots, overwrite)
    destination.checked_paths()
    questions = Questions(
        quantities=quantities,
        requirements=as_requirements(require),
        conditions=[] if at is None else list(at) if isinstance(at, list | tuple) else [at],
        losses=losses,
        horizon=horizon,
        prob=prob,
        bound=bound,
    )
    analysis = Analysis([Fit(result, questions)])
    for warning in analysis.warnings:
        warn(warning)
    return destination.write(analysis, title)[0]


@dataclass(frozen=True)
class Folder:
    """`saved_as` names the fit's file if the folder holds it already."""

    path: PathLike
    plots: bool
    overwrite: bool
    saved_as: str | None = None

    def checked_paths(self) -> list[Path]:
        """The files that will be written, and those present that a plot could replace."""
        names = [PAGE, SUMMARY] if self.saved_as else [PAGE, FIT, SUMMARY]
        names += [f"{PLOTS}/survival.png", *self._plots_present()] if self.plots else []
        root = as_path(self.path)
        return [check_destination(root / name, overwrite=self.overwrite) for name in names]

    def write(
        self, analysis: Analysis, title: str | None, command: str | None = None
    ) -> list[Path]:
        """Returns the files' paths, the page's first."""
        from gemcmc.report.page import Page

        root, fits = as_path(self.path), {} if self.saved_as else _saved_fits(analysis)
        page = Page(
            analysis, command=command, fit=next(iter(fits), self.saved_as), every_plot=self.plots
        )
        plots = {f"{each.name}.png": each.png for each in page.pictures if each.png and self.plots}
        contents = {
            PAGE: page.html(title, earlier.listing(plots)).encode(errors="replace"),
            **fits,
            # The mark tells Excel that the text is UTF-8.
            SUMMARY: csv_text(summary_rows(analysis)).encode("utf-8-sig", "replace"),
            **{f"{PLOTS}/{name}": png for name, png in plots.items()},
        }
        files = {root / name: content for name, content in contents.items()}
        stale = set(earlier.plots_of(root / PAGE, root / PLOTS)) - files.keys()
        write_together(files, overwrite=self.overwrite)
        for path in stale:
            with suppress(OSError):  # one that stays is named below
                path.unlink()
        if stale:
            with suppress(OSError):  # it holds other files
                (root / PLOTS).rmdir()
        for alert in page.alerts:
            warn(alert)
        self._warn_of_earlier_files(current={*contents, self.saved_as})
        return list(files)

    def _plots_present(self) -> list[str]:
        present = sorted(path.name for path in (as_path(self.path) / PLOTS).glob("*.png"))
        return [f"{PLOTS}/{name}" for name in present if could_be_ours(name)]

    def _warn_of_earlier_files(self, current: Collection[str | None]) -> None:
        root = as_path(self.path)
        fits = [*root.glob(FIT), *sorted(root.glob(f"{FITS}/*.nc"))] * (self.saved_as is None)
        present = [*(path.relative_to(root).as_posix() for path in fits), *self._plots_present()]
        if left := [name for name in present if name not in current]:
            shown = ", ".join(left[:3]) + f" and {len(left) - 3} more" * (len(left) > 3)
            problem = f"The folder still holds {shown}, which this report did not write."
            warn(GemcmcWarning(problem, "Delete or move any that shows an earlier fit."))


def _saved_fits(analysis: Analysis) -> dict[str, bytes]:
    names = [
        f"{FITS}/{place}_{file_word(fit.title)}.nc" if fit.group else FIT
        for place, fit in enumerate(analysis.fits, start=1)
    ]
    try:
        return {name: as_bytes(fit.result) for name, fit in zip(names, analysis.fits, strict=True)}
    except UnsavableError as error:
        warn(GemcmcWarning(f"The report comes without {names[0]}. {error.problem}", error.fix))
        return {}
