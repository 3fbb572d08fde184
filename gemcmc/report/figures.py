"""The report's plots. Each has one panel, so that it stays legible on a narrow screen."""

import base64
import io
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

from gemcmc.numerics.errors import GemcmcError, GemcmcWarning
from gemcmc.report.analysis import Analysis
from gemcmc.results.posterior import Posterior
from gemcmc.results.samples import Samples
from gemcmc.vocabulary.spec import PARAMETERS

_INCHES, _DOTS_PER_INCH = (5.2, 3.6), 150

# Each plot's function in `gemcmc.plots`, and how to read it.
_OF_THE_FIT = {
    "survival": "The share of units still working at each age.",
    "probability": "The share failed, on Weibull paper. The points should follow the curve.",
    "density": "The fitted density of lifetimes, over a histogram of the data.",
    "hazard": "The failure rate of working units. If it rises, they are wearing out.",
    "qq": "Observed against fitted failure times. A good fit follows the diagonal.",
    "pp": "Observed against fitted shares failed. A good fit follows the diagonal.",
    "total_time_on_test": "Above the diagonal the failure rate rises with age; below, it falls.",
}
_OF_A_PARAMETER = {
    "histogram": "The posterior of {}, with its exact density and HPD interval.",
    "profile": "The profile log-likelihood of {}.",
    "box": "The median, quartiles and interval of {}.",
    "trace": "The draws of {} in order. Good chains form one level band.",
    "ergodic_mean": "Each chain's running mean of {}, which should settle on the exact value.",
    "autocorrelation": "The correlation between draws of {}. The sooner it falls, the better.",
}
_OTHERS = {
    "joint": "The exact joint posterior of {} and {}.",
    "forecast": "How many of the running units will fail.",
}
_CAPTIONS = _OF_THE_FIT | _OF_A_PARAMETER | _OTHERS
_CONVERGENCE = ("trace", "ergodic_mean", "autocorrelation")


class Picture(NamedTuple):
    """`png` is empty if the plot could not be drawn, and the caption then says why."""

    name: str
    section: str
    caption: str
    png: bytes
    warnings: list[GemcmcWarning]

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


def possible_names() -> list[str]:
    singles = (_name(plot, [each]) for plot in _OF_A_PARAMETER for each in (*PARAMETERS, "scale"))
    pairs = [*combinations(PARAMETERS, 2), *combinations(("alpha", "scale", "beta"), 2)]
    return [*_OF_THE_FIT, "forecast", *singles, *(_name("joint", pair) for pair in pairs)]


def pictures(analysis: Analysis, *, every: bool) -> list[Picture]:
    """Those that the page shows; with `every`, also the other kinds that suit the result."""
    return [
        _picture(analysis, section, plot, names)
        for section, plot, names in _wanted(analysis)
        if every or section != "files"
    ]


def _wanted(analysis: Analysis) -> Iterator[tuple[str, str, tuple[str, ...]]]:
    result = analysis.result
    # Where beta is free, lam spans many decades and the scale says the same more plainly.
    has_scale = "scale" in result.model.reported and "beta" in result.model.free
    shown = ["scale" if name == "lam" and has_scale else name for name in result.model.free]
    is_posterior = isinstance(result, Posterior)
    yield from (("answers" if plot == "survival" else "fit", plot, ()) for plot in _OF_THE_FIT)
    if analysis.forecast is not None:
        yield "answers", "forecast", ()
    if is_posterior:
        yield from (("model", "histogram", (name,)) for name in shown)
        yield from (("model", "joint", pair) for pair in combinations(shown, 2))
    yield from (("files" if is_posterior else "model", "profile", (n,)) for n in result.model.free)
    yield from (("files", "box", (name,)) for name in shown)
    if isinstance(result, Samples):
        yield from (("convergence", plot, (name,)) for plot in _CONVERGENCE for name in shown)


def _picture(analysis: Analysis, section: str, plot: str, names: tuple[str, ...]) -> Picture:
    from matplotlib.figure import Figure

    from gemcmc import plots

    arguments: list[Any] = [analysis.forecast if plot == "forecast" else analysis.result]
    arguments += [list(names)] * bool(names)
    has_interval = plot in ("survival", "probability", "hazard", "histogram", "profile", "box")
    options = {"prob": analysis.questions.prob} if has_interval else {}

    def drawn() -> bytes:
        figure, png = Figure(figsize=_INCHES, layout="constrained"), io.BytesIO()
        getattr(plots, plot)(*arguments, ax=figure.add_subplot(), **options)
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
        return png.getvalue()

    name = _name(plot, names)
    try:
        png, warnings = analysis.check(drawn)
    except GemcmcError as error:
        why = error.problem.replace(f"plots.{plot}", "it")
        return Picture(
            name, section, f"The {name.replace('_', ' ')} plot is left out. {why}", b"", []
        )
    return Picture(name, section, _CAPTIONS[plot].format(*names), png, warnings)


def _name(plot: str, parameters: Any) -> str:
    return "_".join([plot, *parameters])
