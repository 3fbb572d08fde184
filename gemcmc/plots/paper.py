"""Probability paper: a scale of fractions failed on which a law is straight against log age."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from gemcmc.numerics.arguments import one_of
from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet
from gemcmc.plots.canvas import use_percent
from gemcmc.plots.fits import Fit
from gemcmc.vocabulary.distributions import Distribution, ScaledDistribution
from gemcmc.vocabulary.laws import LOGLOGISTIC, LOGNORMAL, WEIBULL

# Logs of the cumulative hazard, which are the heights of Weibull paper.
_LOG_HAZARDS = np.append(np.linspace(-32, -8, 48, endpoint=False), np.linspace(-8, 3.4, 229))
_FARTHEST = np.array([-700.0, 4.0])
_PRINTED = {"weibull": WEIBULL, "lognormal": LOGNORMAL, "loglogistic": LOGLOGISTIC}
_ROUND_SHARES = (0.5, 0.1, 0.9, 0.01, 0.99, 0.2, 0.05, 0.02, 0.7, 0.3)  # the most wanted first


@dataclass(frozen=True, eq=False)
class Paper:
    """The law's log quantiles as a table, since Matplotlib asks for them hundreds of times."""

    name: str
    log_hazards: Floats
    heights: Floats

    @classmethod
    @quiet
    def of(cls, law: Distribution, name: str) -> "Paper":
        """A law with lives below zero has no paper against log age, and gets the Weibull's."""
        heights = np.ravel(law.log_age_at_hazard(_LOG_HAZARDS))
        rises = np.diff(heights, prepend=-np.inf) > 1e-12 * np.abs(heights)
        usable = np.isfinite(heights) & rises
        if not usable[np.abs(_LOG_HAZARDS + 2) < 3].all() or law.cdf(0.0) > 1e-9:
            return WEIBULL_PAPER
        x, y = _LOG_HAZARDS[usable], heights[usable]
        ends = y[[0, -1]] + (np.diff(y) / np.diff(x))[[0, -1]] * (_FARTHEST - x[[0, -1]])
        return cls(name, np.insert(_FARTHEST, 1, x), np.insert(ends, 1, y))

    def height(self, failed: Any) -> Any:
        log_hazard = np.log(-np.log1p(-np.clip(failed, 1e-300, 1 - 1e-16)))
        return np.interp(log_hazard, self.log_hazards, self.heights)

    def failed(self, height: Any) -> Any:
        return -np.expm1(-np.exp(np.interp(height, self.heights, self.log_hazards)))

    def apply(self, panel: Axes, shown: Floats) -> None:
        """Rule the panel, with room for these fractions and for an earlier plot."""
        shown = np.clip(shown, 1e-12, 1 - 1e-9)
        odds = padded(np.log(shown / (1 - shown)), np.array([0.14, 0.08]), 1.0)
        view = 1 / (1 + np.exp(-odds))
        foot = self.failed(padded(self.height(shown), 0.14, 0.0)[0])  # room for the suspensions
        view[0] = np.clip(foot, view[0] / 100, view[0])
        if not panel.get_autoscaley_on() and panel.get_yscale() == "function":
            view = np.sort([*view, *panel.get_ylim()])[[0, -1]]
        panel.set_yscale("function", functions=(self.height, self.failed))
        panel.set_ylim(*view)
        panel.yaxis.set_major_locator(ticker.FixedLocator(sorted(self._ticks(view))))
        use_percent(panel.yaxis)
        panel.grid(True, color="0.5", alpha=0.15)
        panel.set_axisbelow(True)

    def _ticks(self, view: Floats) -> Iterator[float]:
        """Round fractions that keep their distance on the page."""
        decades, (low, high) = 10.0 ** -np.arange(3, 14), self.height(view)
        finer = *5 * decades, *2 * decades, *ticker.MaxNLocator(5).tick_values(*view)
        taken: list[float] = []
        for share in (*_ROUND_SHARES[:5], *decades, *_ROUND_SHARES[5:], *(1 - decades[:6]), *finer):
            height = self.height(share)
            if low <= height <= high and all(abs(height - t) > (high - low) / 14 for t in taken):
                taken.append(height)
                yield share


WEIBULL_PAPER = Paper("Weibull", _FARTHEST, _FARTHEST)


def paper_for(asked: Any, fits: Sequence[Fit]) -> Paper:
    """The paper that was asked for, by name or by example, or else the first fit's."""
    if asked is None and not fits:
        return WEIBULL_PAPER
    if asked is None:
        source, law = fits[0].source, fits[0].family_law()
    elif isinstance(asked, Distribution):
        source, law = asked, asked
    elif hasattr(asked, "distribution"):
        source, law = asked, Fit("", asked).family_law()
    else:
        standard = _PRINTED[one_of("paper", asked, _PRINTED)]
        return Paper.of(ScaledDistribution(standard, 0.0, (0.0,)), standard.title)
    name = "the distribution's" if isinstance(source, Distribution) else source.model.family.title
    return Paper.of(law, name)


def padded(values: Floats, share: Any, if_single: float) -> Floats:
    """The least and greatest value, each moved out by a share of their distance."""
    margin = share * np.ptp(values) if np.ptp(values) else if_single
    return np.array([values.min(), values.max()]) + np.array([-1, 1]) * margin
