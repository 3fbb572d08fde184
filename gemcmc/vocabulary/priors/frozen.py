"""SciPy's distributions as users pass them: frozen ones, and the newer random variables."""

import math
import re
from typing import Any

import numpy as np

from gemcmc.numerics.errors import GemcmcError
from gemcmc.numerics.logmath import quiet


def is_random_variable(value: Any) -> bool:
    """Whether it is one of SciPy's newer continuous distributions, such as `stats.Normal()`."""
    if isinstance(value, type) or not all(hasattr(value, m) for m in ("icdf", "logpdf", "sample")):
        return False
    return not any(kind.__name__ == "DiscreteDistribution" for kind in type(value).__mro__)


def is_frozen_continuous(value: Any) -> bool:
    return hasattr(getattr(value, "dist", None), "pdf") and hasattr(value, "kwds")


def frozen_arguments(frozen: Any) -> dict[str, Any]:
    """A frozen distribution's arguments by name, whether or not they were given by position."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return dict(zip(names, frozen.args, strict=False)) | frozen.kwds


def describe_frozen(frozen: Any) -> str:
    if is_random_variable(frozen):
        return " ".join(str(frozen).split())
    arguments = ", ".join(f"{key}={value}" for key, value in frozen_arguments(frozen).items())
    return re.sub(r"(?<=[=-])inf\b", "math.inf", f"scipy.stats.{frozen.dist.name}({arguments})")


@quiet
def require_one_valid_distribution(role: str, frozen: Any) -> None:
    try:
        low = frozen.support()[0]
    except TypeError:
        low = math.nan
    if np.ndim(low) or np.isnan(low):
        raise GemcmcError(
            f"{role}, {describe_frozen(frozen)}, has invalid or array-valued arguments.",
            "Give one distribution, with arguments that SciPy accepts.",
        )
