"""Lifetimes, distributions, priors, quantities and losses."""
