"""A DataFrame that prints whole."""

import shutil

import pandas as pd

from gemcmc.results.printing import as_text


class Table(pd.DataFrame):
    """pandas hides the middle columns of a wide frame in a terminal; this wraps them instead.

    Whatever is computed from it is a plain DataFrame.
    """

    def __repr__(self) -> str:
        if self.empty or len(self) > (pd.get_option("display.max_rows") or len(self)):
            return super().__repr__()
        return as_text(self, width=shutil.get_terminal_size().columns)
