"""The HTML page: one file that needs no network and runs no script."""

import datetime as dt
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from gemcmc.numerics.errors import ConvergenceWarning, GemcmcError, GemcmcWarning
from gemcmc.report import figures, tables, wording
from gemcmc.report.analysis import Analysis, Check
from gemcmc.results.diagnostics import LEAST_ESS, MOST_R_HAT
from gemcmc.results.samples import Samples
from gemcmc.storage.versions import versions_of

_MOST_ROWS_LISTED = 2000
_MOST_ROWS_TO_TEST_UNASKED = 1000
_MOST_MCSES = 4.5  # by chance, one estimate in 150,000 lies further from the exact value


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
        self.alerts: list[GemcmcWarning] = []
        self._fit_remarks = self._test_the_fit()
        self._engine_remarks, self._engines = self._compare_engines()

    def html(self, title: str | None) -> str:
        analysis, result = self._analysis, self._analysis.result
        environment = Environment(
            loader=FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        return environment.get_template("page.html").render(
            title=title or "Life data analysis",
            family=wording.family_name(result.model),
            data=result.data,
            data_lines=wording.data_lines(result.data),
            alerts=self._worded([*analysis.cautions, *analysis.warnings, *self.alerts]),
            answers=wording.answers(analysis),
            how_to_read=wording.how_to_read(analysis),
            percent=wording.percent(analysis.questions.prob),
            summary=tables.summary(analysis),
            losses=tables.losses(analysis),
            rows=wording.data_rows(result.data, _MOST_ROWS_LISTED),
            model=wording.model_line(result.model),
            priors=wording.priors(result),
            method=result.method,
            fit_remarks=self._fit_remarks,
            convergence=self._convergence(),
            engines=self._engines,
            engine_remarks=self._engine_remarks,
            pictures=self.pictures,
            worded=self._worded,
            seed=analysis.seed,
            command=self._command,
            code=self._code(),
            versions=versions_of(result),
            today=dt.date.today().isoformat(),
        )

    def _worded(self, warnings: list[GemcmcWarning]) -> list[str]:
        return [each.for_command_line() if self._command else str(each) for each in warnings]

    def _test_the_fit(self) -> list[str]:
        analysis = self._analysis
        is_long = len(analysis.result.data.lower) > _MOST_ROWS_TO_TEST_UNASKED
        if is_long and not analysis.questions.ks_test:
            way = "add --ks-test" if self._command else "call ks_test"
            return [f"With so many rows the fit was not tested. To test it, {way}."]
        check = self._attempted("ks_test")
        if isinstance(check, GemcmcError):
            return [f"The fit could not be tested. {check.problem}"]
        verdict = wording.ks_verdict(check.outcome)
        if check.outcome.p_value < wording.KS_LEVEL:
            fix = "The answers may be off; look for a better model with"
            ways = f"{fix} compare_models.", f"{fix} gemcmc compare."
            self.alerts.append(GemcmcWarning(verdict, *ways))
        return [verdict, *self._worded(check.warnings)]

    def _compare_engines(self) -> tuple[list[str], tables.Table | None]:
        check = self._attempted("engines")
        if isinstance(check, GemcmcError):
            return [f"There is no exact posterior to compare with. {check.problem}"], None
        table = check.outcome
        # Where the variance is infinite the MCSE is NaN, and no row counts as a stray.
        strays = table[table["distance_in_mcse"].abs() > _MOST_MCSES]
        labels = [label for label, _ in strays.index if self._rests_on_draws(label)]
        if labels:
            self.alerts.append(
                ConvergenceWarning(
                    f"The draws miss the exact mean of {', '.join(labels)} by more than "
                    f"{_MOST_MCSES} Monte Carlo standard errors.",
                    "Use integrate().",
                    "Use --method integrate.",
                )
            )
        return self._worded(check.warnings), tables.engines(table, self._analysis.questions.prob)

    def _rests_on_draws(self, label: str) -> bool:
        row = self._analysis.rows[label]
        return "mcse" in row and row["basis"] == "mean"

    def _attempted(self, name: str) -> Check | GemcmcError:
        """A check that cannot be made is no reason to withhold the answers."""
        try:
            return getattr(self._analysis, name)
        except GemcmcError as error:
            return error

    def _convergence(self) -> str:
        result = self._analysis.result
        if not isinstance(result, Samples):
            return "This method draws nothing at random, so there are no chains to check."
        rule = f"R-hat at most {MOST_R_HAT} and an effective sample size of at least {LEAST_ESS}"
        if result.converged:
            return f"The chains agree: every parameter has {rule}."
        return f"The chains have not converged: not every parameter has {rule}."

    def _code(self) -> str | None:
        if self._fit is None:
            return None
        analysis = self._analysis
        is_sampled = isinstance(analysis.result, Samples)
        call = "sample(fit.data, **fit.settings)" if is_sampled else f"{analysis.method}(fit.data)"
        return f"import gemcmc as gm\n\nfit = gm.load({self._fit!r})\nagain = fit.model.{call}"
