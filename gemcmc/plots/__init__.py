"""Plots of chains, posteriors, fitted curves and predictions.

Each function returns a Matplotlib figure. Given `ax`, one `Axes` for each panel, it draws there.
Otherwise the figure is a new one that pyplot does not keep: save it with `savefig`, open it with
`show`, or leave it as the last line of a notebook cell.

No plot changes Matplotlib's settings. One that cannot be drawn raises a `GemcmcError` that says
why.

- A fit brings its own data, and a contrast counts as its two fits. A bare distribution is held
  against the first data in the list.
- A posterior's band is equal-tailed, from 4,096 draws or points. Lindley's is its normal
  approximation's, and the MLE's is by the delta method.
- A regression has a curve for each of up to 12 tested conditions, with bands for up to four. With
  `at`, only those conditions have bands. A typical value of a column is its median or its commonest
  level.
- An exact failure is placed at the middle of its step, which for complete data is (i - 1/2) / n,
  and an interval at its end. Tied failures share one point.
- Large data are thinned after the estimate is made from all of them: to 1,000 steps, 250 points and
  150 censoring marks. A long trace keeps the extremes of each of 1,000 stretches, and a histogram
  leaves the far tails out of view.
- A quantity beyond 10^±100 is drawn as its exponent, and a letter that no installed font has as its
  escape.
"""

from gemcmc.plots.batches import batches
from gemcmc.plots.chains import autocorrelation, ergodic_mean, trace
from gemcmc.plots.coefficients import coefficients
from gemcmc.plots.contours import joint
from gemcmc.plots.curves import density, hazard, survival
from gemcmc.plots.fit_checks import pp, qq, total_time_on_test
from gemcmc.plots.life_stress import life_stress
from gemcmc.plots.likelihood import profile
from gemcmc.plots.marginals import box, histogram
from gemcmc.plots.modes import incidence, modes
from gemcmc.plots.plateau import plateau
from gemcmc.plots.predictions import forecast, predictive_check, prior_survival
from gemcmc.plots.probability import probability
from gemcmc.plots.ranks import ranks
from gemcmc.plots.residuals import residuals
from gemcmc.plots.risk import risk

__all__ = [
    "autocorrelation",
    "batches",
    "box",
    "coefficients",
    "density",
    "ergodic_mean",
    "forecast",
    "hazard",
    "histogram",
    "incidence",
    "joint",
    "life_stress",
    "modes",
    "plateau",
    "pp",
    "predictive_check",
    "prior_survival",
    "probability",
    "profile",
    "qq",
    "ranks",
    "residuals",
    "risk",
    "survival",
    "total_time_on_test",
    "trace",
]
