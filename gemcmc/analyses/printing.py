"""How checks, comparisons and forecasts print."""

import html
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from gemcmc.results.printing import as_html, as_text

if TYPE_CHECKING:
    import pandas as pd


class Printed(ABC):
    """Prints as a few lines above a table, in a terminal and in a notebook."""

    @abstractmethod
    def summary(self) -> "pd.DataFrame":
        """The numbers, as a table."""

    @abstractmethod
    def _heading(self) -> list[str]: ...

    def _shown(self) -> "pd.DataFrame":
        return self.summary()

    def __repr__(self) -> str:
        return "\n".join([*self._heading(), "", as_text(self._shown())])

    def _repr_html_(self) -> str:
        heading = "<br>".join(map(html.escape, self._heading()))
        return f"<div><p>{heading}</p>{as_html(self._shown())}</div>"
