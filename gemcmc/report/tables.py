"""An analysis as tables of text, for a terminal and for the page."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gemcmc.report import statements as say, wording
from gemcmc.report.analysis import Fit
from gemcmc.report.answers import Answers
from gemcmc.report.breakdowns import Breakdown
from gemcmc.report.numerals import chance, counted, digits_apart, figure, percent
from gemcmc.vocabulary.quantities import Quantile

WIDTH = 88
_NEGLIGIBLE = 1e-6  # beside an HPD interval's upper end
_MOST_BATCHES = 12
_BOUNDED = ("alone", "without", "incidence", "susceptible", "batches")  # the breakdowns of life

_ENGINES = {"gibbs": "Gibbs", "auto": "draws", "nuts": "NUTS", "lindley": "Lindley", "mle": "MLE"}


@dataclass(frozen=True)
class Table:
    """The first `labels` columns are words, aligned left. The rest are numbers.

    `marks` gives some rows, by their position, a word of warning that stands beside the numbers.
    """

    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    labels: int = 1
    marks: Mapping[int, str] = field(default_factory=dict)

    def as_text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligned = [
            "  ".join(
                cell.ljust(size) if place < self.labels else cell.rjust(size)
                for place, (cell, size) in enumerate(zip(line, widths, strict=True))
            )
            for line in lines
        ]
        marked = (f"{line}  {self.marks.get(n, '')}".rstrip() for n, line in enumerate(aligned, -1))
        notes = (textwrap.fill(note, WIDTH, subsequent_indent="  ") for note in self.notes)
        return "\n".join(filter(None, [self.title, *marked, *notes]))


def summaries(fit: Fit) -> list[Table]:
    """One table if the fit describes one population; else its parameters, and then each case."""
    own = [each for each in fit.cases if each.result is fit.result]
    others = [
        summary(f"For {each.title}", *filter(None, [each.parameters]), each)
        for each in fit.cases
        if each not in own and each.rows
    ]
    first = summary(f"For {fit.title}" * bool(fit.title), fit.parameters, *own)
    said = {note for table in others for note in table.notes if not note.startswith("*")}
    return [replace(first, notes=[note for note in first.notes if note not in said]), *others]


def summary(title: str, *parts: Answers) -> Table:
    """Every figure of some answers from one engine, with the errors of any draws."""
    first, listed = parts[0], [(each, label) for each in parts for label in each.rows]
    # A B-life that is a parameter too stands once.
    lives = {label for each, label in listed if isinstance(each.quantities[label], Quantile)}
    listed = [
        (each, label)
        for each, label in listed
        if isinstance(each.quantities[label], Quantile) or each.shown_label(label) not in lives
    ]
    is_mle, side = first.interval_kind == "confidence", first.questions.bound
    present = next(iter(first.rows.values()))
    header = ["", *(["estimate", "std. error"] if is_mle else ["mean", "sd"])]
    header += ["median"] * ("median" in present) + [say.interval_name(first)]
    header += [f"{percent(first.questions.prob)} {side} bound"] * (side is not None)
    header += ["MCSE", "ESS", "R-hat"] * ("mcse" in present)
    rows = []
    for each, label in listed:
        row = each.rows[label]
        sd = math.nan if label in each.never and not math.isfinite(row[header[1]]) else row["sd"]
        cells = [each.shown_label(label), figure(row[header[1]], 5), figure(sd, 3)]
        cells += [figure(row["median"])] if "median" in row else []
        cells.append(_span(*each.shown_ends(label)))
        cells += [figure(each.bounds[label].value, 4, side)] if side else []
        cells += [figure(row["mcse"], 2), *_mixing(row)] if "mcse" in row else []
        if label in each.never:
            cells = [cell.replace("inf", say.NEVER) for cell in cells]
        rows.append(cells)
    remarks = [(each.shown_label(label), _remarks(each, label)) for each, label in listed]
    noted = [(shown, said[kind]) for kind in range(4) for shown, said in remarks]
    marks = {place: say.doubt(each, label)[0] for place, (each, label) in enumerate(listed)}
    return Table(title, header, rows, [*_notes(noted), *parts[-1].notes], marks=marks)


def _remarks(answers: Answers, label: str) -> tuple[str, str, str, str]:
    unit = say.unit_of(answers, label)
    return (
        unit if unit[:4] in ("", "per ") else f"in {unit}",
        "" if label in answers.never else answers.rows[label]["note"],
        _run_on(say.doubt(answers, label)[1]),
        _run_on(say.edge_remark(answers, label)),
    )


def plain(
    title: str, stated: Sequence[say.Statement], notes: Sequence[str] = (), *, bounds: bool = True
) -> Table:
    """The figures that a reader of the page needs. The statements are of one kind."""
    first = stated[0]
    usual, bound_name = (
        Counter(each.basis for each in stated).most_common(1)[0][0],
        first.bound_name,
    )
    if any(each.bound_name != bound_name for each in stated):
        bound_name = bound_name.replace("lower", "one-sided").replace("upper", "one-sided")
    header = ["", usual, *[bound_name] * bounds]
    rows = [
        [
            f"{each.label}{f' ({each.unit})' * (each.unit not in each.label)}",
            each.value
            + f" ({each.basis.split()[-1]})"
            * (each.basis != usual and each.value[-1] in "0123456789%"),
            *[each.bound] * bounds,
            each.interval,
        ]
        for each in stated
    ]
    doubts = dict.fromkeys(
        each.doubt if each.mark == say.BEYOND else f"{each.label}: {_run_on(each.doubt)}"
        for each in stated
        if each.doubt
    )
    marks = {place: each.mark for place, each in enumerate(stated)}
    return Table(
        title,
        [*header, first.interval_name],
        rows,
        [*doubts, *filter(None, notes)],
        marks=marks,
    )


def breakdowns(fit: Fit, *, is_brief: bool = False) -> dict[str, Table]:
    """By kind. Of two modes, to design one out leaves the other alone, so that is not repeated."""
    shown = (each for each in fit.breakdowns if (each.kind, len(each.parts)) != ("without", 2))
    filled = (each for each in shown if set(each.parts[0].rows) - set(each.unshown))
    return {each.kind: _breakdown(each, fit.title, is_brief=is_brief) for each in filled}


def _breakdown(found: Breakdown, where: str = "", *, is_brief: bool = False) -> Table:
    """If brief, only the first question of each part that has a title."""
    stated, parts, notes = [], found.parts, [found.note]
    if found.kind == "batches" and len(parts) > _MOST_BATCHES:
        ranked = sorted(parts, key=lambda part: next(iter(part.rows.values()))["estimate"])
        parts = [*ranked[:3], *ranked[-3:]]
        notes = [f"The lowest and highest of {len(ranked):,}. The JSON and summary.csv have all."]
    for part in parts:
        shown = [each for each in say.statements(part) if each.label not in found.unshown]
        for each in shown[: 1 if is_brief and part.title else None]:
            label = each.label.removeprefix("life ratio of ")
            stated.append(each._replace(label=": ".join(filter(None, [part.title, label]))))
    has_bounds = found.parts[0].questions.bound is not None or found.kind in _BOUNDED
    return plain(titled(found.title, where), stated, notes, bounds=has_bounds)


def contrasts(found: Breakdown) -> Table:
    table = _breakdown(found)
    ruled = [ruling for part in found.parts for ruling in say.rulings(part)]
    rows = [[*row, each.chance] for row, each in zip(table.rows, ruled, strict=True)]
    return replace(table, header=[*table.header, f"{ruled[0].measure} of more"], rows=rows)


def requirements(parts: Sequence[Answers]) -> Table | None:
    ruled = [(each.title, ruling) for each in parts for ruling in say.rulings(each)]
    if not ruled:
        return None
    rows = [
        [f"{each.requirement}{f', {title}' * bool(title)}", each.chance, each.verdict]
        for title, each in ruled
    ]
    marks = {place: each.mark for place, (_, each) in enumerate(ruled)}
    header = ["", f"{ruled[0][1].measure} that it is met", "verdict"]
    return Table("Requirements", header, rows, marks=marks)


def losses(fit: Fit) -> Table | None:
    found = [
        (each.shown_label(label) + f", {each.title}" * (each.title != fit.title), row)
        for each in (fit.parameters, *fit.cases)
        for label, row in (each.by_loss or {}).items()
    ]
    if not found:
        return None
    names = [name for name in found[0][1] if name != "note"]
    rows = [[label, *(figure(row[name], 5) for name in names)] for label, row in found]
    notes = _notes((label, row["note"]) for label, row in found)
    return Table(titled("Estimates under each loss", fit.title), ["", *names], rows, notes)


def forecast(fit: Fit) -> Table | None:
    if not (stated := say.forecast_statements(fit)):
        return None
    running = f"Failures among the {counted(fit.forecast.units, 'unit')} still running"
    unit = wording.time_unit(fit.result.data)
    named = [
        each._replace(label=f"{each.label.removeprefix('failures ')} {unit}", unit="")
        for each in stated
    ]
    return plain(titled(running, fit.title), named)


def forecast_by_mode(fit: Fit) -> Table | None:
    if fit.forecast_by_mode is None:
        return None
    unit, level = wording.time_unit(fit.result.data), percent(fit.questions.prob)
    rows = [
        [
            f"{mode}, within {horizon:.10g} {unit}",
            figure(row["mean"], 3),
            f"{row['low']:,.0f} to {row['high']:,.0f}",
            chance(row["chance_of_most"]),
        ]
        for (horizon, mode), row in fit.forecast_by_mode.iterrows()
    ]
    horizons = fit.forecast_by_mode.index.get_level_values("horizon")
    marks = {n: say.BEYOND * bool(fit.forecast_note(each)) for n, each in enumerate(horizons)}
    header = ["", "expected", f"{level} prediction interval", "probability of most"]
    return Table(titled("Those failures by mode", fit.title), header, rows, marks=marks)


def titled(title: str, where: str) -> str:
    return f"{title}: {where}" if where else title


def engines(table: Any, prob: float) -> Table:
    rows = []
    noted: dict[tuple[str, str], list[str]] = {}
    for (label, engine), row in table.iterrows():
        is_exact, name = engine == "exact", _ENGINES.get(engine, engine)
        gap = "" if is_exact else figure(row["distance"], 2)
        if not math.isnan(row["distance_in_mcse"]):
            gap += f" ({abs(row['distance_in_mcse']):.1f} MCSE)"
        is_drawn = engine in ("gibbs", "auto", "nuts")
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
        f"{percent(prob)} HPD",
        "from exact",
        "ESS",
        "R-hat",
    ]
    remark = "The intervals of Lindley and the MLE are normal approximations."
    notes = _notes((label, note, *names) for (label, note), names in noted.items())
    return Table("The four engines side by side", header, rows, [remark, *notes], labels=2)


def ranking(table: Any, misfits: Mapping[str, str]) -> Table:
    """Each of the models in `misfits` is marked, and the best of them says where it misses."""
    shown = table.drop(columns=["rank", "note"]).dropna(axis="columns", how="all")
    rows = [
        [name, *("-" if math.isnan(value) else f"{value:.2f}" for value in row)]
        for name, row in shown.iterrows()
    ]
    legend = (
        "Higher is better for elpd_loo, and lower for aic and bic. elpd_diff is the shortfall "
        "from the best, and diff_se its standard error."
    )
    marked = {place: name for place, name in enumerate(table.index) if name in misfits}
    remarks = table["note"].to_dict()
    for name in list(marked.values())[1:]:
        remarks[name] = remarks[name].replace(misfits[name], "").strip()
    notes = [f"* {name}: {note}" for name, note in remarks.items() if note]
    marks = dict.fromkeys(marked, "does not fit")
    return Table("", ["", *shown], rows, [legend, *notes], marks=marks)


def _run_on(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]


def _span(low: float, high: float) -> str:
    if not math.isfinite(low):
        return figure(low)
    digits = digits_apart(low, high, 4)
    return f"{figure(low, digits)} to {figure(high, digits)}"


def _mixing(row: Mapping[str, Any]) -> list[str]:
    if math.isnan(row["ess_bulk"]):
        return ["-", "-"]
    return [f"{row['ess_bulk']:.0f}", f"{row['r_hat']:.3f}"]


def _notes(noted: Iterable[tuple[str, ...]]) -> list[str]:
    """From labels, notes and any engines concerned: each note once, after its labels."""
    sharing: dict[str, list[str]] = {}
    for label, note, *names in noted:
        if note:
            whose = f" ({', '.join(names)})" * bool(names)
            sharing.setdefault(f"{whose}: {wording.explained(note)}", []).append(label)
    return [f"* {', '.join(labels)}{text}" for text, labels in sharing.items()]
