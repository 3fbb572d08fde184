"""The files of a report."""

import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gemcmc.numerics.errors import GemcmcWarning, warn
from gemcmc.numerics.files import PathLike, as_path, check_destination, write_together
from gemcmc.numerics.spreadsheet import csv_text
from gemcmc.report.analysis import Analysis, Questions
from gemcmc.report.figures import possible_names
from gemcmc.results.base import Quantities, Result
from gemcmc.storage.encoding import UnsavableError
from gemcmc.storage.fits import as_bytes
from gemcmc.vocabulary.losses import LossLike

PAGE, FIT, SUMMARY = "report.html", "fit.nc", "summary.csv"


def write_report(
    result: Result,
    folder: PathLike,
    *,
    quantities: Quantities = None,
    losses: Sequence[LossLike] | None = None,
    horizon: Any = None,
    prob: float = 0.95,
    title: str | None = None,
    plots: bool = False,
    overwrite: bool = False,
) -> Path:
    """Write `report.html`, the saved fit `fit.nc` and `summary.csv` to a folder.

    The page is self-contained. It leads with the answers and any warning, and then shows the
    data, the model, its fit, convergence, the comparison with exact Bayes, and how to repeat it.

    Args:
        result: The result of `sample`, `integrate`, `lindley` or `mle`.
        folder: Where to write. It is made if it is missing.
        quantities: What to estimate besides the parameters; by default B10, B50 and mean life.
        losses: Losses to estimate each of them under as well.
        horizon: Forecast the running units' failures within this further time, or these times.
        prob: The probability of each interval.
        title: The page's title.
        plots: Also write each plot as `plots/NAME.png`.
        overwrite: Replace the files if they exist.

    Returns:
        The path of the page.
    """
    destination = Folder(folder, plots, overwrite)
    destination.checked_paths()
    questions = Questions(quantities=quantities, losses=losses, horizon=horizon, prob=prob)
    analysis = Analysis(result, questions)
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
        """Every file that may be written."""
        names = [PAGE, SUMMARY] if self.saved_as else [PAGE, FIT, SUMMARY]
        names += _plot_names() if self.plots else []
        root = as_path(self.path)
        return [check_destination(root / name, overwrite=self.overwrite) for name in names]

    def write(
        self, analysis: Analysis, title: str | None, command: str | None = None
    ) -> list[Path]:
        """Returns the files' paths, the page's first."""
        from gemcmc.report.page import Page

        fit = {} if self.saved_as else _saved_fit(analysis.result)
        page = Page(
            analysis, command=command, fit=FIT if fit else self.saved_as, every_plot=self.plots
        )
        # The mark tells Excel that the text is UTF-8.
        summary = csv_text(_summary_rows(analysis)).encode("utf-8-sig", "replace")
        contents = {PAGE: page.html(title).encode(errors="replace"), **fit, SUMMARY: summary}
        if self.plots:
            contents |= {f"plots/{each.name}.png": each.png for each in page.pictures if each.png}
        files = {as_path(self.path) / name: content for name, content in contents.items()}
        write_together(files, overwrite=self.overwrite)
        for alert in page.alerts:
            warn(alert)
        if not self.saved_as:
            self._warn_of_earlier_files(written=contents.keys())
        return list(files)

    def _warn_of_earlier_files(self, written: Collection[str]) -> None:
        others = (name for name in [FIT, *_plot_names()] if name not in written)
        if left := [name for name in others if os.path.exists(as_path(self.path) / name)]:
            shown = ", ".join(left[:3]) + f" and {len(left) - 3} more" * (len(left) > 3)
            problem = f"The folder still holds {shown} from an earlier report."
            warn(GemcmcWarning(problem, "Delete or move them: they may show another fit."))


def _plot_names() -> list[str]:
    return [f"plots/{name}.png" for name in dict.fromkeys(possible_names())]


def _saved_fit(result: Result) -> dict[str, bytes]:
    try:
        return {FIT: as_bytes(result)}
    except UnsavableError as error:
        warn(GemcmcWarning(f"The report comes without {FIT}. {error.problem}", error.fix))
        return {}


def _summary_rows(analysis: Analysis) -> list[list[Any]]:
    rows = [{"quantity": label, **row} for label, row in analysis.rows.items()]
    if analysis.by_loss is not None:
        for row, estimates in zip(rows, analysis.by_loss.to_dict("records"), strict=True):
            notes = filter(None, [row.pop("note"), estimates.pop("note")])
            row |= estimates | {"note": "; ".join(notes)}
    if analysis.forecast is not None:
        for horizon, row in analysis.forecast.summary().to_dict("index").items():
            label = f"failures within {horizon:.10g}"
            rows.append({"quantity": label, "estimate": row["mean"], "basis": "mean", **row})
    shared = {"prob": analysis.questions.prob, "time_label": analysis.result.data.time_label}
    columns = [*dict.fromkeys(name for row in rows for name in row), *shared]
    return [columns, *([(row | shared).get(name) for name in columns] for row in rows)]
