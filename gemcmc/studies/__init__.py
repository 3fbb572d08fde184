"""Simulation studies: compare estimators, plan tests, and rerun the papers."""

from gemcmc.studies.estimators import Estimator
from gemcmc.studies.export import to_csv, to_latex
from gemcmc.studies.papers import rerun
from gemcmc.studies.planning import compare_plans
from gemcmc.studies.study import Study

__all__ = ["Estimator", "Study", "compare_plans", "rerun", "to_csv", "to_latex"]
