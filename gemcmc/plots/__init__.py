"""Plots of chains, posteriors, fitted curves and predictions.

Each function returns a Matplotlib figure. Given `ax`, one `Axes` for each panel, it draws there.
Otherwise the figure is a new one that pyplot does not keep: save it with `savefig`, open it with
`show`, or leave it as the last line of a notebook cell.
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
