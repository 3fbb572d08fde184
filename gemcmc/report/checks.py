"""The checks that a page makes unasked. One that cannot be made withholds no answer."""

from typing import Any

from gemcmc.numerics.errors import ConvergenceWarning, GemcmcError, GemcmcWarning
from gemcmc.report import tables, wording
from gemcmc.report.analysis import Fit
from gemcmc.report.numerals import figure
from gemcmc.results.diagnostics import LEAST_ESS, MOST_R_HAT
from gemcmc.results.samples import Samples

_MOST_ROWS_TO_TEST_UNASKED = 1000
_MOST_INTEGRATED = 3  # parameters; past this, integration has a random error of its own
_MOST_MCSES = 4.5  # by chance, one estimate in 150,000 lies further from the exact value


class Checks:
    """Remarks are sentences, or warnings that concern a check and not the answers.

    Attributes:
        alerts: The doubts about the answers that these checks raise.
        of_fit: Remarks on whether the model fits.
        of_computing: Remarks on convergence and accuracy.
        comparison: The engine's answers beside exact ones, where there are both.
    """

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self.alerts: list[GemcmcWarning] = []
        self.of_fit: list[str | GemcmcWarning] = []
        self.of_computing: list[str | GemcmcWarning] = [self._convergence()]
        self.comparison: tables.Table | None = None
        try:
            self._test_the_fit()
        except GemcmcError as error:
            self.of_fit.append(f"The fit could not be tested. {error.problem}")
        try:
            self._hold_draws_against_exact()
            if fit.questions.compare_engines:
                self.comparison = tables.engines(fit.engines.outcome, fit.questions.prob)
                self.of_computing += fit.engines.warnings
        except GemcmcError as error:
            self.of_computing.append(f"There is no exact answer to compare with. {error.problem}")

    def _test_the_fit(self) -> None:
        fit, misfit = self.fit, self.fit.result.misfit
        self.of_fit += wording.assumption_verdicts(fit.assumptions.outcome)
        model, rows = fit.result.model, len(fit.result.data.lower)
        is_quick = rows <= _MOST_ROWS_TO_TEST_UNASKED and model.family is model
        if not (is_quick or fit.questions.ks_test):
            found = "The data show no gross misfit." if misfit is None else misfit.problem
            ways = "For a formal test, call ks_test.", "For a formal test, add --ks-test."
            self.of_fit.append(GemcmcWarning(found, *ways))
            return
        test, warnings = fit.ks_test
        verdict = wording.ks_verdict(test)
        if test.p_value < wording.KS_LEVEL and misfit is None:
            fix = "The answers may be off; look for a better model with"
            ways = f"{fix} compare_models.", f"{fix} gemcmc compare."
            self.alerts.append(GemcmcWarning(verdict, *ways))
        self.of_fit += [verdict, *warnings]

    def _hold_draws_against_exact(self) -> None:
        result, parameters = self.fit.result, self.fit.parameters
        model: Any = result.model
        if not isinstance(result, Samples) or len(model.free) > _MOST_INTEGRATED:
            return
        # Only a finite variance gives a mean a Monte Carlo error.
        drawn = {n: r for n, r in parameters.rows.items() if r["basis"] == "mean" and r["mcse"] > 0}

        def exact_means() -> dict[str, float]:
            exact = model.integrate(result.data)
            return {name: exact.estimate(parameters.quantities[name]) for name in drawn}

        exact = self.fit.check(exact_means).outcome
        gaps = {name: abs(row["mean"] - exact[name]) / row["mcse"] for name, row in drawn.items()}
        if rows := [
            [name, figure(exact[name], 7), figure(row["mean"], 7), f"{gaps[name]:.1f}"]
            for name, row in drawn.items()
        ]:
            header = ["", "exact mean", "mean of the draws", "gap in MCSEs"]
            note = "Draws should come within about three Monte Carlo standard errors (MCSE)."
            self.comparison = tables.Table("The draws against integration", header, rows, [note])
        if strays := [name for name, gap in gaps.items() if gap > _MOST_MCSES]:
            problem = (
                f"The draws miss the exact mean of {', '.join(strays)} by more than "
                f"{_MOST_MCSES} Monte Carlo standard errors."
            )
            fixes = "Use integrate().", "Use --method integrate."
            self.alerts.append(ConvergenceWarning(problem, *fixes))

    def _convergence(self) -> str:
        result = self.fit.result
        if not isinstance(result, Samples):
            return "This method draws nothing at random, so there are no chains to check."
        rule = f"R-hat at most {MOST_R_HAT} and an effective sample size of at least {LEAST_ESS}"
        if result.converged:
            return f"The chains agree: every parameter has {rule}."
        return f"The chains have not converged: not every parameter has {rule}."
