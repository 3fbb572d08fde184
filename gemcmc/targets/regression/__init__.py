"""Regression: formulas, design matrices, their likelihood and when it has an answer."""
