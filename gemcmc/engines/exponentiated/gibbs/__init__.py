"""Kundu and Gupta's Gibbs sampler, compiled with Numba. Importing it imports Numba."""

from gemcmc.engines.exponentiated.gibbs.driver import sample

__all__ = ["sample"]
