"""The report's plots. Each has one panel, so that it stays legible on a narrow screen."""

import base64
import io
import re
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

from gemcmc.numerics.errors import GemcmcError, GemcmcWarning
from gemcmc.numerics.progress import Progress
from gemcmc.report.analysis import Analysis, Fit
from gemcmc.results.posterior import Posterior
from gemcmc.results.samples import Samples

_INCHES, _DOTS_PER_INCH = (5.2, 3.6), 150
_MOST_PARAMETERS_DRAWN, _MOST_PARAMETERS_PAIRED = 12, 3

# Each plot's function in `gemcmc.plots`, and how to read it.
_OF_THE_FIT = {
    "probability": "The share failed by each age. The points should follow the line.",
    "survival": "The share of units still working at each age.",
    "hazard": "The failure rate of working units. If it rises, they are wearing out.",
    "density": "The fitted density of lifetimes, over a histogram of the data.",
    "qq": "Observed against fitted failure times. A good fit follows the diagonal.",
    "pp": "Observed against fitted shares failed. A good fit follows the diagonal.",
    "total_time_on_test": "Above the diagonal the failure rate rises with age; below, it falls.",
}
_OF_PARAMETERS = {
    "histogram": "The posterior of {}.",
    "profile": "The profile log-likelihood of {}.",
    "box": "The median, quartiles and interval of {}.",
    "trace": "The draws of {} in order. Good chains form one level band.",
    "ergodic_mean": "Each chain's running mean of {}, which should settle on the exact value.",
    "autocorrelation": "The correlation between draws of {}. The sooner it falls, the better.",
    "joint": "The joint posterior of {} and {}.",
}
_CAPTIONS = _OF_THE_FIT | _OF_PARAMETERS | {"forecast": "How many of the running units will fail."}
_WITH_INTERVALS = ("survival", "probability", "hazard", "histogram", "profile", "box")
_NAME = re.compile(rf"(?:{'|'.join(_CAPTIONS)})(?:_\w+)?\.png", re.A)


class Picture(NamedTuple):
    """`png` is empty if the plot could not be drawn, and the caption then says why.

    `section` is "lead" for the first screen's, "more" or "diagnostics" for the page's others,
    and "files" for one that is only written as a file.
    """

    name: str
    section: str
    caption: str
    png: bytes
    warnings: list[GemcmcWarning]

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


class _Plan(NamedTuple):
    section: str
    plot: str
    subject: Any
    parameters: tuple[str, ...] = ()
    group: str = ""


def could_be_ours(file_name: str) -> bool:
    return bool(_NAME.fullmatch(file_name))


def pictures(analysis: Analysis, *, every: bool) -> list[Picture]:
    """Those that the page shows; with `every`, also the other kinds that suit the result."""
    plans = [plan for plan in _plans(analysis) if every or plan.section != "files"]
    drawn: list[Picture] = []
    with Progress(len(plans), every, "plot") as progress:
        for plan in plans:
            picture = _picture(analysis, plan)
            if picture.name in {each.name for each in drawn}:
                picture = picture._replace(name=f"{picture.name}_{len(drawn) + 1}")
            drawn.append(picture)
            progress.reach(len(drawn))
    return drawn


def _plans(analysis: Analysis) -> Iterator[_Plan]:
    is_grouped = len(analysis.fits) > 1
    subject = {f.title: f.result for f in analysis.fits} if is_grouped else analysis.first.result
    shown = ["probability", "survival", "hazard"][0 if analysis.data.failures else 1 :]
    for plot in _OF_THE_FIT:
        section = "lead" if plot == shown[0] else "more" if plot in shown else "files"
        yield _Plan(section, plot, subject)
    for fit in analysis.fits:
        if fit.forecast is not None:
            yield _Plan("files" if is_grouped else "more", "forecast", fit.forecast, (), fit.title)
        yield from _plans_of_parameters(fit)


def _plans_of_parameters(fit: Fit) -> Iterator[_Plan]:
    result = fit.result
    names = result.model.reported[:_MOST_PARAMETERS_DRAWN]
    free = [name for name in names if name in result.model.free]

    def each(section: str, plot: str, chosen: Any) -> Iterator[_Plan]:
        return (_Plan(section, plot, result, (name,), fit.title) for name in chosen)

    yield from each("files", "profile", free)
    yield from each("files", "box", names)
    if isinstance(result, Posterior):
        yield from each("files", "histogram", names)
        pairs = combinations(names, 2) if len(free) <= _MOST_PARAMETERS_PAIRED else ()
        yield from (_Plan("files", "joint", result, pair, fit.title) for pair in pairs)
    if isinstance(result, Samples):
        yield from each("files" if result.converged else "diagnostics", "trace", names)
        yield from each("files", "ergodic_mean", names)
        yield from each("files", "autocorrelation", names)


def _picture(analysis: Analysis, plan: _Plan) -> Picture:
    from matplotlib.figure import Figure

    from gemcmc import plots

    section, plot, subject, parameters, group = plan
    arguments = [subject, *[list(parameters)] * bool(parameters)]
    options = {"prob": analysis.questions.prob} if plot in _WITH_INTERVALS else {}

    def drawn() -> bytes:
        figure, png = Figure(figsize=_INCHES, layout="constrained"), io.BytesIO()
        getattr(plots, plot)(*arguments, ax=figure.add_subplot(), **options)
        figure.savefig(png, format="png", dpi=_DOTS_PER_INCH, metadata={"Software": None})
        return png.getvalue()

    name = "_".join([plot, *filter(None, map(file_word, [*parameters, group]))])
    try:
        png, warnings = analysis.first.check(drawn)
    except GemcmcError as error:
        why = error.problem.replace(f"plots.{plot}", "it")
        return Picture(
            name, section, f"The {name.replace('_', ' ')} plot is left out. {why}", b"", []
        )
    caption = _CAPTIONS[plot].format(*parameters) + f" For {group}." * bool(group)
    return Picture(name, section, caption, png, warnings)


def file_word(text: str) -> str:
    """Text as part of a file's name, on any file system."""
    return re.sub(r"[^a-z0-9]+", "_", text.lower()).strip("_")[:40]
