"""SciPy's continuous families, by the names that a file or a flag may give."""

from collections.abc import Sequence
from typing import Any


def scipy_family(name: str) -> Any:
    """The continuous family of that name in `scipy.stats`, or None."""
    from scipy import stats

    family = vars(stats).get(name)
    return family if isinstance(family, stats.rv_continuous) else None


def scipy_argument_names(family: Any) -> Sequence[str]:
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]


def is_named(family: Any) -> bool:
    """Whether a family is the one that `scipy.stats` has under its name."""
    named = scipy_family(family.name)
    return type(named) is type(family) and (named.a, named.b) == (family.a, family.b)
