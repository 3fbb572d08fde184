"""Posterior draws from any target."""
