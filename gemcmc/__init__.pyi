# The public names. `__init__.py` reads this list, and imports each on first use.
from . import datasets as datasets, families as families, plots as plots, studies as studies
from ._version import __version__ as __version__
from .analyses.bootstrap import bootstrap as bootstrap
from .analyses.classical import (
    moment_estimate as moment_estimate,
    percentile_estimate as percentile_estimate,
)
from .analyses.comparison import bayes_factor as bayes_factor, compare_models as compare_models
from .analyses.contrasts import contrast as contrast
from .analyses.forecasts import forecast_failures as forecast_failures
from .analyses.goodness_of_fit import ks_test as ks_test
from .analyses.new_life import predict_life as predict_life
from .analyses.next_failure import predict_failure as predict_failure
from .analyses.predictive_checks import predictive_check as predictive_check
from .analyses.regression_checks import check_regression as check_regression
from .analyses.residuals import residuals as residuals
from .analyses.sensitivity import prior_sensitivity as prior_sensitivity
from .families.exponentiated import (
    ExponentiatedWeibull as ExponentiatedWeibull,
    GeneralizedExponential as GeneralizedExponential,
    ReversedHazard as ReversedHazard,
)
from .models.competing_modes import CompetingModes as CompetingModes
from .models.limited_failure import LimitedFailure as LimitedFailure
from .models.regression import Regression as Regression
from .numerics.errors import (
    AccuracyWarning as AccuracyWarning,
    ConvergenceWarning as ConvergenceWarning,
    DataError as DataError,
    GemcmcError as GemcmcError,
    GemcmcWarning as GemcmcWarning,
    ImproperPosteriorError as ImproperPosteriorError,
    InfiniteLifeError as InfiniteLifeError,
    InfiniteLifeWarning as InfiniteLifeWarning,
    LimitError as LimitError,
    MisfitWarning as MisfitWarning,
    NumericalError as NumericalError,
    PoolingWarning as PoolingWarning,
    TailWarning as TailWarning,
    UndefinedEstimateError as UndefinedEstimateError,
)
from .reading import read_lifetimes as read_lifetimes
from .report import write_report as write_report
from .saving import load as load
from .studies.calibration import calibrate as calibrate
from .vocabulary import losses as losses, schemes as schemes
from .vocabulary.contrasts import Difference as Difference, Outlasts as Outlasts, Ratio as Ratio
from .vocabulary.distributions import (
    Distribution as Distribution,
    expweibull as expweibull,
    genexp as genexp,
)
from .vocabulary.empirical import empirical_survival as empirical_survival
from .vocabulary.lifetimes import Lifetimes as Lifetimes
from .vocabulary.modes import Incidence as Incidence
from .vocabulary.priors import (
    Beta as Beta,
    Gamma as Gamma,
    JointPrior as JointPrior,
    LifePrior as LifePrior,
    LogNormal as LogNormal,
    Normal as Normal,
)
from .vocabulary.quantities import (
    CumulativeHazard as CumulativeHazard,
    Function as Function,
    Hazard as Hazard,
    MeanLife as MeanLife,
    Quantile as Quantile,
    Quantity as Quantity,
    Reliability as Reliability,
)
