"""The report's plots. Each has one panel, so that it stays legible on a narrow screen."""

import base64
import inspect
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
from gemcmc.vocabulary.quantities import Quantile, Reliability

_INCHES, _TALL_INCHES, _DOTS_PER_INCH = (5.2, 3.6), (5.2, 4.6), 150
_MOST_STRESSES_PLOTTED, _MOST_TRACES_SHOWN = 2, 4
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
_OTHERS = {
    "life_stress": "Life against the stress. The lines carry the test to the condition of use.",
    "coefficients": "Each term's effect on log life. To the right, life is longer.",
    "residuals": "Every unit's age on one common scale. The points should follow the line.",
    "modes": "The share failed of each mode if it acted alone, and of all together.",
    "incidence": "The share of units that fail of each mode, with the others acting.",
    "plateau": "The share failed by each age, and the fraction at which it levels off.",
    "batches": "Each batch on its own, and after borrowing from the others.",
    "forecast": "How many of the running units will fail.",
}
_CAPTIONS = _OF_THE_FIT | _OF_PARAMETERS | _OTHERS
_WITH_LEGEND_BELOW = ("probability", "life_stress", "modes", "plateau", "batches", "residuals")
_OF_EVERY_LEVEL = ("probability", "life_stress", "coefficients", "residuals")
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
    at: Any = None


def could_be_ours(file_name: str) -> bool:
    return bool(_NAME.fullmatch(file_name))


def pictures(analysis: Analysis, *, every: bool) -> list[Picture]:
    """Those that the page shows; with `every`, also the other kinds that suit the result."""
    plans, drawn = list(_plans(analysis)), list[Picture]()
    # The page has three places, and a forecast takes one.
    taken = sum(plan.section == "more" for plan in plans)
    places = iter(["lead", *["more"] * (2 - taken)])
    place = next(places)
    with Progress(len(plans), every, "plot") as progress:
        for done, plan in enumerate(plans, start=1):
            if (section := plan.section or place) == "files" and not every:
                continue
            picture = _picture(analysis, plan._replace(section=section))
            if picture.name in {each.name for each in drawn}:
                picture = picture._replace(name=f"{picture.name}_{done}")
            if picture.png and not plan.section:
                place = next(places, "files")
            drawn.append(picture)
            progress.reach(done)
    return drawn


def _plans(analysis: Analysis) -> Iterator[_Plan]:
    """Of those with no section, the first that can be drawn take the page's places."""
    fit, fits = analysis.first, analysis.fits
    views = {each.title: each.cases[0].result for each in fits if each.cases}
    subject = views if len(fits) > 1 else next(iter(views.values()), fit.result)
    uses = [case.result.model.condition for case in fit.cases if case.result.model.condition]
    shown = _telling_plots(fit) if len(fits) == 1 else ["probability", "survival", "hazard"]
    for plot in shown:
        is_of_levels = len(fits) == 1 and plot in _OF_EVERY_LEVEL and not fit.result.model.modes
        whole, at = (fit.result, uses or None) if is_of_levels else (subject, None)
        yield _Plan("", plot, whole, at=at)
    yield from (_Plan("files", plot, subject) for plot in _OF_THE_FIT if plot not in shown)
    for each in fits:
        if each.forecast is not None:
            section = "more" if len(fits) == 1 else "files"
            yield _Plan(section, "forecast", each.forecast, (), each.title)
        yield from _plans_of_parameters(each)


def _telling_plots(fit: Fit) -> list[str]:
    """The most telling first."""
    model = fit.result.model
    stresses = set(model.columns) - {model.mode_column, model.batch}
    are_few = len(stresses) <= _MOST_STRESSES_PLOTTED
    suits = {
        "modes": model.modes and fit.cases,
        "plateau": model.may_never_fail and fit.cases,
        "life_stress": stresses and are_few,
        "batches": model.batch,
        "incidence": model.modes and fit.cases,
        "probability": are_few and not model.modes,
        "survival": fit.cases and not (stresses and are_few),
        "coefficients": len(stresses) > 1,
        "residuals": stresses,
        "hazard": fit.cases,
    }
    return [plot for plot, is_suited in suits.items() if is_suited]


def _plans_of_parameters(fit: Fit) -> Iterator[_Plan]:
    result = fit.result
    names, free = (
        each[:_MOST_PARAMETERS_DRAWN] for each in (result.model.plotted, result.model.free)
    )

    def each(section: str, plot: str, chosen: Any) -> Iterator[_Plan]:
        return (_Plan(section, plot, result, (name,), fit.title) for name in chosen)

    yield from each("files", "profile", free)
    yield from each("files", "box", names)
    if isinstance(result, Posterior):
        yield from each("files", "histogram", names)
        pairs = combinations(names, 2) if len(free) <= _MOST_PARAMETERS_PAIRED else ()
        yield from (_Plan("files", "joint", result, pair, fit.title) for pair in pairs)
    if isinstance(result, Samples):
        in_doubt = 0 if result.converged else _MOST_TRACES_SHOWN
        yield from each("diagnostics", "trace", names[:in_doubt])
        yield from each("files", "trace", names[in_doubt:])
        yield from each("files", "ergodic_mean", names)
        yield from each("files", "autocorrelation", names)


def _picture(analysis: Analysis, plan: _Plan) -> Picture:
    from matplotlib.figure import Figure

    from gemcmc import plots

    section, plot, subject, parameters, group, at = plan
    arguments = [subject, *[list(parameters)] * bool(parameters)]
    questions, function = analysis.questions, getattr(plots, plot)
    offered = {"prob": questions.prob, "at": at}
    if section == "lead" and analysis.cases:  # it shows the bound that the answers give
        asked = [
            q
            for q in analysis.cases[0].quantities.values()
            if isinstance(q, Quantile | Reliability)
        ]
        offered |= {"bound": questions.bound or "lower", "quantities": asked}
    if plot == "batches":  # the question that the table of batches answers
        parts = (each.parts for each in analysis.first.breakdowns if each.kind == "batches")
        arguments += [next(iter(found[0].quantities.values())) for found in parts]
    taken = inspect.signature(function).parameters
    options = {name: value for name, value in offered.items() if name in taken and value}
    size = _TALL_INCHES if plot in _WITH_LEGEND_BELOW else _INCHES

    def drawn() -> bytes:
        figure, png = Figure(figsize=size, layout="constrained"), io.BytesIO()
        function(*arguments, ax=figure.add_subplot(), **options)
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
