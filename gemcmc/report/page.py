"""The HTML page: one file that needs no network and runs no script."""

import datetime as dt
from collections.abc import Iterator, Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from gemcmc.numerics.errors import GemcmcWarning
from gemcmc.report import figures, headline, tables, wording
from gemcmc.report.analysis import Analysis
from gemcmc.report.checks import Checks
from gemcmc.report.statements import how_to_read, statements
from gemcmc.results.samples import Samples
from gemcmc.storage.versions import versions_of

_MOST_ROWS_LISTED = 2000


class Page:
    """`command` is the command line that asked for the page, and `fit` the saved fit's name.

    Attributes:
        alerts: Doubts about the answers that the page's own checks raise.
    """

    def __init__(
        self, analysis: Analysis, *, command: str | None, fit: str | None, every_plot: bool
    ) -> None:
        self._analysis, self._command, self._fit = analysis, command, fit
        self.pictures = figures.pictures(analysis, every=every_plot)
        self._checks = [Checks(each) for each in analysis.fits]
        self.alerts = [alert for c in self._checks for alert in c.fit.attributed(c.alerts)]

    def html(self, title: str | None, plot_listing: str) -> str:
        analysis, result = self._analysis, self._analysis.first.result
        environment = Environment(
            loader=FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return environment.get_template("page.html").render(
            title=title or "Life data analysis",
            plot_listing=plot_listing,
            family=result.model.title,
            data=analysis.data,
            alerts=self._worded([*analysis.cautions, *analysis.warnings, *self.alerts]),
            cards=headline.cards(analysis),
            how_to_read=how_to_read(analysis.first.parameters),
            how_to_ask=self._how_to_ask(),
            answer_tables=list(filter(None, self._answer_tables())),
            data_lines=wording.data_lines(analysis.data),
            model=wording.model_line(result.model),
            time_unit=wording.time_unit(analysis.data),
            priors=wording.priors(result),
            parameter_tables=list(self._parameter_tables()),
            checks=self._checks,
            summaries=[list(self._summaries(checks)) for checks in self._checks],
            rows=wording.data_rows(analysis.data, _MOST_ROWS_LISTED),
            pictures=self.pictures,
            worded=self._worded,
            seed=analysis.first.seed,
            command=self._command,
            code=self._code(),
            versions=versions_of(result),
            today=dt.date.today().isoformat(),
        )

    def _answer_tables(self) -> Iterator[tables.Table | None]:
        analysis = self._analysis
        if len(analysis.cases) > 1 or len(analysis.questions.requirements) > 1:
            yield tables.requirements([*analysis.cases, *(f.parameters for f in analysis.fits)])
        if analysis.contrasts:
            yield tables.contrasts(analysis.contrasts)
        for fit in analysis.fits:
            for case in filter(lambda each: each.rows, fit.cases):
                stated = [
                    s for each in filter(None, [case, case.parameters]) for s in statements(each)
                ]
                yield tables.plain(f"For {case.title}" * bool(case.title), stated, case.notes)
            yield tables.forecast(fit)
            yield tables.forecast_by_mode(fit)
            yield tables.losses(fit)
            further = tables.breakdowns(fit, is_brief=True)
            yield from (table for kind, table in further.items() if kind != "life_ratios")

    def _parameter_tables(self) -> Iterator[tables.Table]:
        stated = [
            each._replace(
                label=": ".join(filter(None, [fit.title, fit.parameters.shown_label(each.label)]))
            )
            for fit in self._analysis.fits
            for each in statements(fit.parameters)
            if each.label in fit.result.model.reported
        ]
        yield tables.plain("Parameters", stated, bounds=False)
        yield from filter(
            None, (tables.breakdowns(f).get("life_ratios") for f in self._analysis.fits)
        )

    def _how_to_ask(self) -> str:
        if self._analysis.cases:
            return ""
        way = wording.example_condition(self._analysis.first.result) if self._command else "at="
        return f"Life depends on the condition. For answers about it, add {way}."

    def _summaries(self, checks: Checks) -> Iterator[tables.Table]:
        yield from tables.summaries(checks.fit)
        yield from tables.breakdowns(checks.fit).values()
        if checks.comparison:
            yield checks.comparison

    def _worded(self, remarks: Sequence[str | GemcmcWarning]) -> list[str]:
        return [
            each.for_command_line() if self._command and not isinstance(each, str) else str(each)
            for each in remarks
        ]

    def _code(self) -> str | None:
        if self._fit is None:
            return None
        fit = self._analysis.first
        is_sampled = isinstance(fit.result, Samples)
        call = "sample(fit.data, **fit.settings)" if is_sampled else f"{fit.method}(fit.data)"
        return f"import gemcmc as gm\n\nfit = gm.load({self._fit!r})\nagain = fit.model.{call}"
