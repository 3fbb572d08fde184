"""Whether a checkpoint of format 1 is of a given study.

Its digest of the design took in the paths of our modules, so only its numbers can tell.
"""

import dataclasses
import hashlib
from typing import Any

import numpy as np

from gemcmc.numerics.columns import Floats
from gemcmc.numerics.logmath import quiet
from gemcmc.studies.chunks import Chunk, Job, Outcome, compute

_ROUNDING = 1e-4  # of a measure's size; the engines have changed their nodes since
_RERUNS, _MOST_SDS = 12, 10  # a right study fails one comparison in a million
_MOST_RECOUNTED = 2  # an interval whose end is sampled may cover in one run and miss in the next


def prefix(manifest: dict[str, Any]) -> str:
    """The start of its chunks' names."""

    def digest(*parts: str) -> str:
        return hashlib.sha256("".join(parts).encode(errors="replace")).hexdigest()

    pairs = (digest(*(digest(repr(x)) for x in ("tuple", *pair))) for pair in manifest.items())
    return digest(digest(repr("dict")), *pairs)[:12]


@quiet
def agrees(job: Job, chunk: Chunk, saved: Outcome) -> bool:
    """Whether the job gives the chunk's first block: exactly, or to within its samplers' noise."""
    chunk = chunk._replace(replications=chunk.replications[: job.block])

    def rerun(number: int) -> Floats:
        changes = {"experiment": dataclasses.replace(job.experiment, rerun=number)}
        return _tally(compute(dataclasses.replace(job, **changes), chunk))  # type: ignore[type-var]

    if not chunk.replications or (ours := rerun(0)).shape != (theirs := _tally(saved)).shape:
        return False
    seen, total, scatter = ours
    rounding = _ROUNDING * np.nan_to_num(np.sqrt(seen * scatter + np.square(total)), posinf=0.0)
    is_same = np.isclose(theirs[1], total, rtol=0, atol=rounding, equal_nan=True)
    if is_same.all():
        return True
    second = rerun(1)[1]
    is_sampled = (np.abs(second - total) > _ROUNDING * rounding).any(axis=-1, keepdims=True)
    if not (is_same | is_sampled).all():
        return False
    totals = np.array([total, second, *(rerun(number)[1] for number in range(2, _RERUNS))])
    noise = np.nan_to_num(totals.std(axis=0, ddof=1), posinf=0.0)
    is_count = (totals == np.rint(totals)).all(axis=0)
    allowed = rounding + _MOST_SDS * noise + _MOST_RECOUNTED * is_count
    return bool((is_same | (np.abs(theirs[1] - totals.mean(axis=0)) <= allowed)).all())


def _tally(outcome: Outcome) -> Floats:
    """Of the first block, without the count of warnings, which versions differ in."""
    return outcome.tallies[0, ..., :-1]
