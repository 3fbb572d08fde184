"""Example data. `data/README.md` gives each set's source."""

from pathlib import Path

import numpy as np

from gemcmc.numerics.arguments import one_of
from gemcmc.vocabulary.lifetimes import Lifetimes

__all__ = ["describe", "load", "names"]

# A wheel carries the folder inside the package; a checkout keeps it at the top.
_INSTALLED = Path(__file__).parent / "data"
_FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parent.parent / "data"

# Each set's time unit and description.
_CATALOGUE = {
    "ball_bearings": (
        "million revolutions",
        "Endurance of 23 deep-groove ball bearings (Lieblein and Zelen, 1956).",
    ),
    "motorettes": (
        "hours",
        "Insulation of 40 motorettes at four temperatures, for use at 130 °C "
        "(Nelson and Hahn, 1972).",
    ),
    "simulated_warranty": (
        "months",
        "Simulated: 600 pumps shipped over 24 months, most still running; GE, alpha 2, lam 0.015.",
    ),
    "simulated_bathtub": (
        "hours",
        "Simulated: 120 devices with a bathtub hazard; EW, alpha 0.15, beta 4, scale 1,000.",
    ),
    "simulated_inspections": (
        "days",
        "Simulated: 150 seals inspected every 60 days for 360; GE, alpha 3, lam 0.006.",
    ),
}


def names() -> list[str]:
    """The names that `load` takes."""
    return list(_CATALOGUE)


def describe(name: str) -> str:
    """What a data set is, and where it comes from."""
    return _CATALOGUE[one_of("The data set", name, _CATALOGUE)][1]


def load(name: str) -> Lifetimes:
    """An example data set, by name."""
    source = describe(name)
    header, *rows = np.loadtxt(_FOLDER / f"{name}.csv", delimiter=",", dtype=str)
    cells = dict(zip(header, np.transpose(rows), strict=True))
    state = cells.pop("state", None)
    numbers = {str(column): values.astype(float) for column, values in cells.items()}
    if state is None:
        data = Lifetimes.from_intervals(numbers["lower"], numbers["upper"], counts=numbers["count"])
    else:
        data = Lifetimes(numbers.pop(header[0]), failed=state == "failed", covariates=numbers)
    data.source, data.time_label = source, _CATALOGUE[name][0]
    return data
