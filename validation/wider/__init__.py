"""Checks of every family, and of regression, competing modes, limited failure and batches."""
