"""An analysis as tables of text, for a terminal and for the page."""

import math
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from gemcmc.report import wording
from gemcmc.report.analysis import Analysis
from gemcmc.report.wording import figure

WIDTH = 88
_NEGLIGIBLE = 1e-6  # beside an HPD interval's upper end

_ENGINES = {"exact": "exact", "gibbs": "Gibbs", "auto": "draws", "lindley": "Lindley", "mle": "MLE"}


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are words, aligned left. The rest are numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    labels: int = 1

    def as_text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = [
            "  ".join(
                cell.ljust(size) if place < self.labels else cell.rjust(size)
                for place, (cell, size) in enumerate(zip(line, widths, strict=True))
            ).rstrip()
            for line in lines
        ]
        notes = (textwrap.fill(note, WIDTH, subsequent_indent="  ") for note in self.notes)
        return "\n".join(filter(None, [self.title, *aligned, *notes]))


def summary(analysis: Analysis) -> Table:
    centre = "estimate" if analysis.method == "mle" else "mean"
    interval = wording.interval_name(analysis)
    header = ["", centre, "std. error" if analysis.method == "mle" else "sd"]
    present = next(iter(analysis.rows.values()))
    header += ["median"] * ("median" in present) + [interval]
    header += ["MCSE", "ESS", "R-hat"] * ("mcse" in present)
    rows = []
    for label, row in analysis.rows.items():
        cells = [label, figure(row[centre], 5), figure(row["sd"], 3)]
        cells += [figure(row["median"])] if "median" in row else []
        cells.append(_span(*wording.shown_ends(analysis, label)))
        rows.append(cells + ([figure(row["mcse"], 2), *_mixing(row)] if "mcse" in row else []))
    remarks = [
        (label, remark[:1].lower() + remark[1:], list[str]())
        for remark_on in (wording.extrapolation, wording.edge_remark)
        for label in analysis.rows
        if (remark := remark_on(analysis, label))
    ]
    return Table("", header, rows, [*_row_notes(analysis.rows), *_notes(remarks)])


def losses(analysis: Analysis) -> Table | None:
    if analysis.by_loss is None:
        return None
    found = dict(zip(analysis.rows, analysis.by_loss.to_dict("records"), strict=True))
    names = [name for name in analysis.by_loss if name != "note"]
    rows = [[label, *(figure(row[name], 5) for name in names)] for label, row in found.items()]
    return Table("Estimates under each loss", ["", *names], rows, _row_notes(found))


def forecast(analysis: Analysis) -> Table | None:
    if analysis.forecast is None:
        return None
    rows = [
        [f"{horizon:.10g}", figure(row["mean"]), f"{row['low']:,.0f} to {row['high']:,.0f}"]
        for horizon, row in analysis.forecast.summary().iterrows()
    ]
    return Table(
        f"Failures among the {wording.counted(analysis.forecast.units, 'unit')} still running",
        ["within", "expected", f"{wording.percent(analysis.questions.prob)} interval"],
        rows,
    )


def engines(table: Any, prob: float) -> Table:
    rows = []
    noted: dict[tuple[str, str], list[str]] = {}
    for (label, engine), row in table.iterrows():
        is_exact, name = engine == "exact", _ENGINES[engine]
        gap = "" if is_exact else figure(row["distance"], 2)
        if not math.isnan(row["distance_in_mcse"]):
            gap += f" ({abs(row['distance_in_mcse']):.1f} MCSE)"
        is_drawn = engine in ("gibbs", "auto")
        mixing = _mixing(row) if is_drawn else ["", ""]
        is_at_zero = (is_exact or is_drawn) and 0 < row["low"] < _NEGLIGIBLE * row["high"]
        span = _span(0.0 if is_at_zero else row["low"], row["high"])
        numbers = [figure(row["estimate"], 7), figure(row["sd"], 3), span, gap, *mixing]
        rows.append([label * is_exact, name, *numbers])
        noted.setdefault((label, row["note"]), []).append(name)
    header = [
        "",
        "",
        "estimate",
        "sd",
        f"{wording.percent(prob)} HPD",
        "from exact",
        "ESS",
        "R-hat",
    ]
    remark = "The intervals of Lindley and the MLE are normal approximations."
    notes = _notes((label, note, names) for (label, note), names in noted.items())
    return Table("The four engines side by side", header, rows, [remark, *notes], labels=2)


def ranking(table: Any) -> Table:
    shown = table.drop(columns=["rank", "note"]).dropna(axis="columns", how="all")
    rows = [
        [name, *("-" if math.isnan(value) else f"{value:.2f}" for value in row)]
        for name, row in shown.iterrows()
    ]
    legend = (
        "Higher is better for elpd_loo, and lower for aic and bic. elpd_diff is the shortfall "
        "from the best, and diff_se its standard error."
    )
    notes = [f"* {name}: {note}" for name, note in table["note"].items() if note]
    return Table("", ["", *shown], rows, [legend, *notes])


def _span(low: float, high: float) -> str:
    if math.isnan(low):
        return "-"
    digits = wording.digits_apart(low, high, 4)
    return f"{figure(low, digits)} to {figure(high, digits)}"


def _mixing(row: Mapping[str, Any]) -> list[str]:
    if math.isnan(row["ess_bulk"]):
        return ["-", "-"]
    return [f"{row['ess_bulk']:.0f}", f"{row['r_hat']:.3f}"]


def _row_notes(rows: Mapping[str, Mapping[str, Any]]) -> list[str]:
    return _notes((label, row["note"], []) for label, row in rows.items())


def _notes(noted: Iterable[tuple[str, str, list[str]]]) -> list[str]:
    """From labels, notes and the engines concerned: each note once, after its labels."""
    sharing: dict[str, list[str]] = {}
    for label, note, names in noted:
        if note:
            whose = f" ({', '.join(names)})" * bool(names)
            sharing.setdefault(f"{whose}: {wording.explained(note)}", []).append(label)
    return [f"* {', '.join(labels)}{text}" for text, labels in sharing.items()]
