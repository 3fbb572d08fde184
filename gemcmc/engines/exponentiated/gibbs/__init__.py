"""Kundu and Gupta's Gibbs sampler, compiled with Numba. Importing it imports Numba.

Start at `kundu_gupta.sweep`, the paper's two steps. `extended` adds censoring, EW and any prior.
"""

from gemcmc.engines.exponentiated.gibbs.driver import sample

__all__ = ["sample"]
