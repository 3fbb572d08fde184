"""The wider sweep: on random problems, each answer is right or is refused for a true reason."""

import sys
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

import gemcmc as gm
from validation.report import Section, table
from validation.running import LEVEL, mapped, run_alone, time_limit
from validation.wider import reasons
from validation.wider.importance import LotAxes, Weighted, weighted_points
from validation.wider.posterior import Posterior
from validation.wider.problems import KINDS, problem
from validation.wider.questions import Question, questions, values_of

PROBLEMS, SLICE = 2000, 10
_MOST_SECONDS = 180
_DRAWS, _POINTS, _BATCHES = 600, 4000, 40
_LEVELS = 0.1, 0.5, 0.9
_SUSPECT, _SECOND_LOOK = 3.8, 8  # in standard errors; and how many times as many points it takes
MOST = float(stats.norm.isf(LEVEL / 2 / PROBLEMS / 30))
_INTEGRATE_EVERY, _MLE_EVERY, _NUTS_EVERY, _TWO_FITS_EVERY = 8, 3, 100, 10
_MOST_GRADIENT_ERROR = 1e-3
_MOST_UNCHECKED = 0.05


@dataclass
class Outcome:
    """`said` holds the labels of our errors and warnings, and `faults` whatever must not happen."""

    seed: int
    kind: str
    refused: bool = False
    said: set[str] = field(default_factory=set)
    faults: list[str] = field(default_factory=list)
    distances: dict[str, list[float]] = field(default_factory=dict)  # in standard errors, by engine
    mle: str = ""
    second_looks: list[str] = field(default_factory=list)  # what each could not see
    stopped_in: str = ""
    seconds: float = 0.0

    @property
    def ending(self) -> str:
        if self.faults or self.refused:
            return "FAULT" if self.faults else "refused"
        if self.stopped_in and not self.distances:
            return "unfinished"
        return "agreed" if self.distances else "warned" if self.said & _DOUBTS else "unchecked"


_DOUBTS = {
    "perhaps improper",
    "a chain that missed part of the posterior",
    "divergent steps",
    "low ESS or high R-hat",
    "integral short of its tolerance",
}


def run(
    *,
    full: bool,
    workers: int,
    size: int | None = None,
    first: int = 0,
    seconds: float | None = None,
) -> Section:
    seeds = range(first, first + (size or (PROBLEMS if full else SLICE)))
    return summarise(mapped(partial(attempt, seconds=seconds), seeds, workers))


def attempt(seed: int, seconds: float | None = None) -> Outcome:
    """With `seconds`, a slower problem is left unfinished. Without, passing the limit is a hang."""
    case, began = problem(seed), time.process_time()
    trial = _Trial(Posterior(case), Outcome(seed, case.kind))
    try:
        with time_limit(seconds or _MOST_SECONDS):
            trial.run()
    except Exception as error:
        if seconds and isinstance(error, TimeoutError):
            frames = traceback.extract_tb(error.__traceback__)
            trial.outcome.stopped_in = " > ".join(frame.name for frame in frames[2:12])
        else:
            trial.outcome.faults.append(traceback.format_exc(limit=-3))
    trial.outcome.seconds = time.process_time() - began
    if trial.outcome.faults:  # the summary is a long wait away
        print(f"FAULT in {case}: {'; '.join(trial.outcome.faults)}", file=sys.stderr, flush=True)
    return trial.outcome


class _Trial:
    def __init__(self, posterior: Posterior, outcome: Outcome) -> None:
        self.posterior, self.outcome, self.seed = posterior, outcome, outcome.seed
        self.model, self.data = posterior.problem.model(), posterior.problem.data()
        self.rng = np.random.default_rng(self.seed)
        self.points: Weighted | None = None
        self._fits: dict[tuple[int, str], Any] = {}

    def run(self) -> None:
        outcome, fit = self.outcome, None
        with self._heard(reasons.OF_THE_POSTERIOR) as said:
            fit = self._sampled(1)
            if not fit.converged and fit.sampler != "nuts":  # as long as a user's run would be
                fit = self._sampled(_SECOND_LOOK)
            fit.warn_if_unconverged()
        outcome.said, outcome.refused = said, fit is None
        if fit is not None:
            if _quietly(reasons.is_surely_improper, self.posterior):
                outcome.faults.append("an improper posterior was sampled")
            elif fit.converged and "perhaps improper" not in said:
                self._check_posterior(fit)
        if self.seed % _MLE_EVERY == 0 and outcome.kind != "batches":
            with self._heard(reasons.OF_THE_MLE) as said:
                self._check_mle(self.model.mle(self.data))
            outcome.mle = outcome.mle or f"refused: {', '.join(said)}"

    def _sampled(self, times: int, method: str = "auto") -> Any:
        """A second look at a fit that was long already gets the same draws, so they are kept."""
        if (times, method) not in self._fits:
            options = {"draws": _DRAWS * times, "seed": [self.seed, times], "progress": False}
            self._fits[times, method] = self.model.sample(self.data, method=method, **options)
        return self._fits[times, method]

    def _check_posterior(self, fit: Any) -> None:
        engines: dict[str, Callable[[int], Any]] = {"sample": self._sampled}
        if self.seed % _INTEGRATE_EVERY == 1 and self.outcome.kind != "batches":
            engines["integrate"] = lambda _: self.model.integrate(self.data)
        if self.seed % _NUTS_EVERY == 2:
            engines["nuts"] = lambda times: self._sampled(times, "nuts")
        with self._heard(reasons.OF_THE_POSTERIOR) as said:
            self._check_gradient(fit)
            self.start = _quietly(values_of, self.posterior, fit.log_draws.__getitem__)
            self.points = self._integrated(1)
        self.outcome.said |= said
        for name, engine in engines.items() if self.points else ():
            found: dict[str, float] = {}
            with self._heard(reasons.OF_THE_POSTERIOR) as said:
                found = self._distances(fit if name == "sample" else engine(1), self.points)
            first = list(found.values())
            # Weights are skewed, so a large distance is judged again on fresh and larger samples.
            if not said & _DOUBTS and np.abs(first).max(initial=0) > _SUSPECT:
                with self._heard(reasons.OF_THE_POSTERIOR) as more:
                    points = self._integrated(_SECOND_LOOK)
                    unseen = f"{points.unseen:.1%}" if points else "judged on the first points"
                    self.outcome.second_looks.append(unseen)
                    found = self._distances(engine(_SECOND_LOOK), points or self.points)
                said |= more
            self.outcome.said |= said
            if found and not said & _DOUBTS:
                self.outcome.distances[name] = list(found.values())
                if abs(found[worst := max(found, key=lambda label: abs(found[label]))]) > MOST:
                    self.outcome.faults.append(f"{name}: {worst} is {found[worst]:.1f} errors off")

    def _integrated(self, times: int) -> Weighted | None:
        bent = [
            self.posterior.names.index(life.part.prefix + name)
            for life in self.posterior.lives
            for name in life.free
            if name in (*life.law.shapes, "fraction", "batch_sd") or name.startswith("shape.")
        ]
        axes, shear = LotAxes(self.posterior.names, self.start), self.posterior.to_stated_lives

        def values(points: Any) -> Any:
            found = axes.values(points) - shear(points)
            if lone := self.posterior.lone_failure(found):
                level, centre, width = lone
                found[:, level] = centre + width * found[:, level]
            return found

        def density(points: Any) -> Any:
            lone = self.posterior.lone_failure(points)
            log_jacobian = axes.log_jacobian(points) + (np.log(lone[2]) if lone else 0.0)
            return self.posterior.log_density(values(points)) + log_jacobian

        start = _quietly(axes.points, self.start) + _quietly(shear, self.start)
        if lone := _quietly(self.posterior.lone_failure, start):
            level, centre, width = lone
            start[:, level] = (start[:, level] - centre) / width
        search = partial(weighted_points, thorough=times > 1)
        found = _quietly(search, density, start, bent, _POINTS * times, self.rng)
        return found and found._replace(values=_quietly(values, found.values))

    def _distances(self, fit: Any, points: Any) -> dict[str, float]:
        """At each of the product's quantiles, how far the independent probability is from p."""
        posterior, found = self.posterior, {}
        at_points, at_draws = posterior.point(points.values), None
        if fit.engine == "sample":
            at_draws = posterior.point(_quietly(values_of, posterior, fit.log_draws.__getitem__))
        asked = _quietly(list, questions(posterior, posterior.point(self.start), self.rng))
        if self.seed % _TWO_FITS_EVERY == 5 and self.outcome.kind == "one sample" and at_draws:
            asked.append(self._two_fits(points, np.std(self.start[:, -1])))
        for question in asked:
            view = question.view(fit)
            needs_a_search = self.outcome.kind == "modes" and question.label == "B10"
            for p in _LEVELS if at_draws and not needs_a_search else _LEVELS[:1]:
                linked = view.linked_quantile(question.quantity, p)
                if np.isnan(linked):
                    self.outcome.faults.append(f"a quantile of {question.label} is NaN")
                # Floating point runs out for a reliability near 0 or 1, or a life near 0 or ∞.
                if not abs(linked) < (np.inf if isinstance(question.quantity, str) else 600):
                    continue
                rounding = 1e-9 * abs(linked) + 1e-13 * (not isinstance(question.quantity, str))
                below, above = (
                    points.share(_quietly(question.is_below, at_points, linked + side).ravel())
                    for side in (-rounding, rounding)
                )
                variance = max(below[1], p * (1 - p) / points.effective / 2)
                if at_draws:
                    events = _quietly(question.is_below, at_draws, linked).reshape(_BATCHES, -1)
                    between = events.mean(axis=1).var(ddof=1) / _BATCHES
                    variance += max(between, p * (1 - p) / events.size)
                seen = 1 - points.unseen
                excess = np.clip(p, seen * below[0], seen * above[0] + points.unseen) - p
                found[f"the {p:g} quantile of {question.label}"] = excess / np.sqrt(variance)
        return found

    def _two_fits(self, points: Any, spread: float) -> Question:
        """Two fits from one seed are still independent, so their scales' ratio is not 1."""
        others = points.values[self.rng.choice(len(points.weight), 10**5, p=points.weight), -1]

        def is_below(point: Any, log: float) -> Any:
            return point["scale"] - self.rng.choice(others, point["scale"].shape) < log

        def view(fit: Any) -> Any:
            return gm.contrast(fit, self.model.sample(self.data, **fit.settings, progress=False))

        return Question("a contrast of two fits", view, gm.Ratio("scale"), is_below)

    def _check_gradient(self, fit: Any) -> None:
        """NUTS stays exact under a wrong gradient and only slows, so no draws would show one."""
        target = fit.model.target(self.data)
        logs = {name: fit.log_draws[name][0, -1] for name in fit.model.free}
        point = _quietly(target.coordinates.position, logs)[:, None]
        slopes, errors = _quietly(target.gradient, point)[1].ravel(), []
        # Nearly collinear columns far from 0 leave rounding in the density, and so in any slope.
        line = _quietly(target.log_density, point + 1e-6 * np.arange(12))
        rounding = np.abs(np.diff(line, 3)).max() / 4e-5
        for step in (1e-3, 1e-4, 1e-6):
            sides = (point + side * step * np.eye(len(point)) for side in (1, 0, -1))
            up, here, down = (_quietly(target.log_density, each) for each in sides)
            errors.append(_quietly(_slope_error, slopes, up - here, here - down, step, rounding))
        if not min(errors) < _MOST_GRADIENT_ERROR:
            self.outcome.faults.append(f"the gradient is {min(errors):.1%} off")

    def _check_mle(self, fit: Any) -> None:
        """Its likelihood must be the independent one, and no point nearby or drawn may beat it."""
        posterior, self.outcome.mle = self.posterior, "confirmed"
        top = _quietly(values_of, posterior, fit.model.law(fit.central_logs()).log_of)
        tried = np.vstack([posterior.truth, *([self.start[::8]] if self.points else [])])
        tried = np.vstack([top, *(top + share * (tried - top) for share in (1, 0.1, -0.1))])
        heights = _quietly(posterior.log_likelihood, tried)
        slack = (5e-3 if self.outcome.kind == "modes" else 1e-4) + 1e-8 * abs(fit.loglik)
        if not abs(heights[0] - fit.loglik) < slack:
            self.outcome.faults.append(f"the log-likelihood is {heights[0]}, not {fit.loglik}")
        elif heights.max() > heights[0] + slack:
            self.outcome.faults.append(f"a point beats the MLE by {heights.max() - heights[0]:.2g}")

    @contextmanager
    def _heard(self, known: reasons.Reasons) -> Iterator[set[str]]:
        """Ends at one of our errors. The set then holds the labels of all that was said."""
        labels: set[str] = set()
        messages: list[Any] = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                yield labels
            except gm.GemcmcError as error:
                messages.append(error)
        messages += [warning.message for warning in caught]
        for text, message in {str(message): message for message in messages}.items():
            if isinstance(message, gm.MisfitWarning):
                self.outcome.said.add("a gross misfit")
                continue
            is_ours = isinstance(message, gm.GemcmcError | gm.GemcmcWarning)
            if label := is_ours and _quietly(reasons.label_if_true, self.posterior, text, known):
                labels.add(label)
            else:
                self.outcome.faults.append(f"unexplained {type(message).__name__}: {text}")


def _slope_error(slopes: Any, ahead: Any, behind: Any, step: float, rounding: float) -> float:
    """As a share of each axis's usual slope, which is the root of its curvature."""
    wanted = (ahead + behind) / 2 / step
    usual = 1 + np.abs(wanted) + np.sqrt(np.abs(ahead - behind)) / step
    return float(np.nan_to_num((np.abs(slopes - wanted) - rounding) / usual, nan=np.inf).max())


def _quietly(function: Callable[..., Any], *arguments: Any) -> Any:
    """Only the check's own arithmetic is silenced: a NumPy warning from the product is a fault."""
    with np.errstate(all="ignore"), special.errstate(all="ignore"):
        return function(*arguments)


def summarise(outcomes: list[Outcome]) -> Section:
    every = [d for outcome in outcomes for found in outcome.distances.values() for d in found] or [
        0
    ]
    endings = Counter((o.ending, o.kind) for o in outcomes)
    rows = [(e, *(endings[e, k] for k in KINDS)) for e in sorted({e for e, _ in endings})]
    said = Counter((o.ending, label) for o in outcomes for label in o.said)
    engines = Counter(engine for outcome in outcomes for engine in outcome.distances)
    mles = Counter(outcome.mle for outcome in outcomes if outcome.mle)
    slowest = sorted(outcomes, key=lambda outcome: -outcome.seconds)[:10]
    unchecked = sum(outcome.ending == "unchecked" for outcome in outcomes)
    lines = [
        *table(("ending", *KINDS), rows),
        *table(("problems", "ending", "what was said"), [(n, *k) for k, n in sorted(said.items())]),
        f"Runs compared: {', '.join(f'{n} {name}' for name, n in sorted(engines.items()))}.",
        f"{len(every)} comparisons: root mean square {np.sqrt(np.mean(np.square(every))):.2f} "
        f"standard errors, largest {np.max(np.abs(every)):.2f}, allowed {MOST:.2f}.",
        "Judged twice, with the share of the posterior that the judge could not see: "
        + ", ".join(f"{o.seed} ({unseen})" for o in outcomes for unseen in o.second_looks),
        f"{mles.total()} MLEs: {'; '.join(f'{n} {label}' for label, n in sorted(mles.items()))}.",
        f"{sum(o.seconds for o in outcomes):.0f} CPU seconds. The slowest problems: "
        + ", ".join(f"{o.seed} ({o.seconds:.0f} s)" for o in slowest),
        *(f"Stopped {problem(o.seed)}: {o.stopped_in}" for o in outcomes if o.stopped_in),
        *(f"FAULT in {problem(o.seed)}: {'; '.join(o.faults)}" for o in outcomes if o.faults),
    ]
    passed = not any(o.faults for o in outcomes) and unchecked <= 1 + _MOST_UNCHECKED * len(
        outcomes
    )
    return Section(f"Sweep of {len(outcomes)} problems for the wider models", lines, passed)


if __name__ == "__main__":
    run_alone(run)
