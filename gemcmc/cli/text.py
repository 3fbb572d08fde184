"""What the commands print for a person."""

import textwrap
from collections.abc import Iterator

from gemcmc.report import tables, wording
from gemcmc.report.analysis import Analysis, Fit
from gemcmc.report.tables import WIDTH


def heading(lines: dict[str, list[str]]) -> str:
    """Labelled paragraphs, with the text aligned."""
    indent = " " * (max(map(len, lines)) + 2)
    return "\n".join(
        textwrap.fill(
            text,
            WIDTH,
            initial_indent=indent if place else label.ljust(len(indent)),
            subsequent_indent=indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, texts in lines.items()
        for place, text in enumerate(texts)
    )


def as_text(analysis: Analysis) -> str:
    result = analysis.first.result
    priors = wording.priors(result)
    lines = {
        "Data": wording.data_lines(analysis.data),
        "Model": [wording.model_line(result.model)],
        **({"Priors": ["; ".join(priors)]} if priors else {}),
        "Method": [f"{f.title}{': ' * bool(f.title)}{f.result.method}" for f in analysis.fits],
    }
    blocks = [heading(lines), *(block for fit in analysis.fits for block in _blocks(fit))]
    if analysis.contrasts:
        blocks.append(tables.contrasts(analysis.contrasts).as_text())
    if required := tables.requirements([*analysis.cases, *(f.parameters for f in analysis.fits)]):
        blocks.append(required.as_text())
    return "\n\n".join(blocks)


def _blocks(fit: Fit) -> Iterator[str]:
    shown: list[tables.Table | None] = [
        *tables.summaries(fit),
        *tables.breakdowns(fit).values(),
    ]
    shown += [tables.losses(fit), tables.forecast(fit), tables.forecast_by_mode(fit)]
    if fit.questions.compare_engines:
        shown.append(tables.engines(fit.engines.outcome, fit.questions.prob))
    yield from (table.as_text() for table in shown if table)
    if verdicts := wording.assumption_verdicts(fit.assumptions.outcome):
        yield heading({"Checks": verdicts})
    if not fit.cases:
        yield textwrap.fill(
            f"For answers about life, add {wording.example_condition(fit.result)}.", WIDTH
        )
    if fit.questions.ks_test:
        yield textwrap.fill(wording.ks_verdict(fit.ks_test.outcome), WIDTH)
