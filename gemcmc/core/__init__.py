"""Lifetimes, distributions, priors, likelihood, existence rules, quantities and losses."""
