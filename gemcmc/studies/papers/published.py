"""Set a paper's figures beside ours."""

import textwrap
from importlib.resources import files

import numpy as np
import pandas as pd

_ROUNDING_VARIANCE = 1e-8 / 12  # of a figure printed to four decimals


def read(name: str) -> pd.DataFrame:
    with files(__package__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def beside(table: pd.DataFrame, theirs: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Every row of ours, with their columns as `published_NAME`."""
    named = theirs.rename(columns=lambda name: name if name in keys else f"published_{name}")
    return table.merge(named, on=keys, how="left", validate="many_to_one")


def with_distances(table: pd.DataFrame, their_replications: int) -> pd.DataFrame:
    """Their Monte Carlo error is taken to be ours, scaled to their number of replications."""
    both = 1 + (table["replications"] - table["missing"]) / their_replications
    for name in ("mean", "mse"):
        error = np.sqrt(both * table[f"{name}_se"] ** 2 + _ROUNDING_VARIANCE)
        table[f"{name}_distance"] = (table[name] - table[f"published_{name}"]) / error
    return table


def shown(table: pd.DataFrame, columns: dict[str, tuple[str, str]]) -> str:
    """Chosen columns as text. Each has a heading and a format."""
    cells = {}
    for name, (heading, style) in columns.items():
        cells[name] = [
            heading,
            *("-" if pd.isna(value) else format(value, style) for value in table[name]),
        ]
    return pd.DataFrame(cells).to_string(index=False, header=False)


def paragraph(text: str) -> str:
    return textwrap.fill(text, 92)


def agreement(table: pd.DataFrame) -> str:
    distances = table[["mean_distance", "mse_distance"]].abs().to_numpy()
    distances = distances[~np.isnan(distances)]
    return paragraph(
        "z is ours less theirs, in standard errors of that difference. Of "
        f"{len(distances)} published means and MSEs, {np.sum(distances < 2)} are within 2 and "
        f"{np.sum(distances < 3)} within 3; the furthest is {distances.max(initial=0):.1f} away."
    )
