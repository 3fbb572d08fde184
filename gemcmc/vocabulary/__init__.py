"""Lifetimes, distributions, priors, quantities and losses."""

import lazy_loader

# So that `gemcmc.losses` and `gemcmc.schemes` can be reached through this package.
__getattr__ = lazy_loader.attach(__name__, ["losses", "schemes"])[0]
