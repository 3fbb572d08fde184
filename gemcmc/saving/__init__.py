"""Save a fit as netCDF that ArviZ opens, and load it again."""

from gemcmc.saving.fits import load, save

__all__ = ["load", "save"]
