"""Load a fit that `storage` wrote."""

from gemcmc.saving.fits import load
from gemcmc.storage.fits import save

__all__ = ["load", "save"]
