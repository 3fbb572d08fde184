"""Bayesian analysis of lifetimes: rival families, stresses, groups, failure modes and batches."""

import lazy_loader

# Names load on first use, so that `gemcmc --help` does not wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
