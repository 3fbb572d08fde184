"""What a regression's rows say about its coefficients: which are bounded, and on which side."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gemcmc.targets.regression.algebra import whitening
from gemcmc.targets.regression.columns import listed, shown
from gemcmc.targets.regression.conditions import distinct_conditions
from gemcmc.targets.regression.predictor import Predictor
from gemcmc.targets.regression.programmes import Columns
from gemcmc.targets.regression.spec import RegressionSpec
from gemcmc.vocabulary.lifetimes import Lifetimes

Wanted = Callable[[str], bool] | None  # which of the free parameters; None for all


class Evidence:
    """A model and its data, as the existence rules see them.

    Attributes:
        has_floor: The rows that were seen working while watched. A unit found failed at the first
            inspection after its entry allows any life, however short.
        has_ceiling: The rows that failed.
        has_power_tail: Whether late entrants' lives tend to a Pareto law as the scale goes to 0.
    """

    def __init__(self, model: RegressionSpec, data: Lifetimes) -> None:
        self.model, self.data, self.matrix = model, data, model.matrices(data)[0]
        self.has_floor = (data.lower > data.entry) | data.exact
        self.has_ceiling = ~data.right_censored
        power = model.standard.upper_power(*[0.0] * len(model.standard.shapes))
        self.has_power_tail = bool(np.isfinite(power))

    def is_flat(self, name: str) -> bool:
        return name in self.model.priors and not self.model.priors[name].is_proper

    def chosen(self, predictor: Predictor, wanted: Wanted = None) -> list[int]:
        """The positions of some of its free parameters."""
        free = [(at, n) for at, n in enumerate(predictor.parameters) if n in self.model.priors]
        return [at for at, name in free if wanted is None or wanted(name)]

    def columns(self, wanted: Wanted = None) -> Columns:
        """Orthonormal columns that span what these parameters can do to log scale."""
        life = self.model.life
        picked = life.about_anchor(np.eye(len(life.parameters)))[:, self.chosen(life, wanted)]
        return Columns(self.matrix.values, picked @ whitening(self.matrix.factor @ picked)[0])

    def where(self, rows: Any, names: Sequence[str]) -> str:
        """These rows in words, as " with g = 'b'": by one column, if that singles them out."""
        if rows.all():
            return ""
        columns = self.data.covariates.only(names)
        for name, values in columns.items():
            own, others = sorted(set(values[rows].tolist())), values[~rows]
            if values.dtype.kind == "f" and len(own) > 3:
                if not np.any((own[0] <= others) & (others <= own[-1])):
                    return f" with {name} from {own[0]:g} to {own[-1]:g}"
            elif set(own).isdisjoint(others.tolist()):
                return f" with {name} = {listed(map(shown, own), 5, 'or')}"
        first = np.flatnonzero(rows)[distinct_conditions(self.data.take(rows), names)[0]]
        words = [
            " and ".join(f"{n} = {shown(v[at])}" for n, v in columns.items()) for at in first[:3]
        ]
        more = [f"{len(first) - 3:,} more conditions"] if len(first) > 3 else []
        return f" with {', or '.join(words + more)}"
