"""Read life data from text files, workbooks and DataFrames."""

from gemcmc.reading.read import read_lifetimes

__all__ = ["read_lifetimes"]
