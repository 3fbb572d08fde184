"""Faults to plant in a copy of the package, as replacements of its source text."""

import shutil
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Edit(NamedTuple):
    path: str  # within the package
    old: str
    new: str


_SWEEP, _ENVELOPE = (
    "engines/exponentiated/gibbs/kundu_gupta.py",
    "engines/exponentiated/gibbs/envelope.py",
)

STALE_ALPHA = (
    Edit(_SWEEP, "    lam: Total,", "    stale, lam: Total,"),
    Edit(_SWEEP, "draw_lam(rng, alpha, lam,", "draw_lam(rng, Alpha(math.exp(stale), stale), lam,"),
    Edit(_SWEEP, "1], lam,", "1], trace[row - 1, ALPHA], lam,"),
)
LOW_ENVELOPE = (
    Edit(_ENVELOPE, "return envelope.log_bound +", "return math.log(0.95) + envelope.log_bound +"),
)
NO_BOUND_CHECK = (Edit(_ENVELOPE, "check_bound(target, point, gap)", "pass"),)
NO_SLICE_JACOBIAN = (
    Edit(
        "engines/exponentiated/gibbs/slicing.py",
        "math.log(math.cosh(t) * (1 + t * t))",
        "math.log(1 + t * t)",
    ),
)
NO_PRIOR_JACOBIAN = (
    Edit(
        "vocabulary/priors/from_scipy.py",
        "logpdf(scale.unlink(log_value)) + scale.log_slope(log_value)",
        "logpdf(scale.unlink(log_value))",
    ),
)
GIBBS_SHAPE = (Edit("engines/exponentiated/gibbs/preparation.py", "d=float(", "d=1 + float("),)
COLLAPSED_SHAPE = (
    Edit(
        "engines/exponentiated/surface.py", "+ self.conjugate.shape", "+ self.conjugate.shape + 1"
    ),
)
SURVIVORS_FAIL = (
    Edit(
        "targets/exponentiated/likelihood.py",
        "exact, weight = data.exact,",
        "ends = np.where(data.upper < np.inf, data.upper, data.lower); "
        "data = Lifetimes.from_intervals(data.lower, ends, counts=data.counts, entry=data.entry); "
        "exact, weight = data.exact,",
    ),
)
SHARED_STREAM = (Edit("engines/sampling/chains.py", "SFC64(child)", "SFC64(children[0])"),)
GRADIENT_SIGN = (
    Edit(
        "targets/target.py",
        "offsets = np.hstack([np.zeros((self.size, 1)), unit, -unit])",
        "turned = unit * np.append(np.ones(self.size - 1), -1); "
        "offsets = np.hstack([np.zeros((self.size, 1)), turned, -turned])",
    ),
)
NO_FRACTION_JACOBIAN = (
    Edit(
        "vocabulary/priors/fractions.py",
        "self.a * log_p + (self.b - 1) * log_rest - log_value",
        "(self.a - 1) * log_p + (self.b - 1) * log_rest",
    ),
)
STANDARDISED_SLOPE = (
    Edit(
        "models/regression.py",
        "size = np.broadcast_shapes(*map(np.shape, named.values()))",
        "named |= {n: named[n] * 20 / self._learnt.sds[n] for n in self.slopes}; "
        "size = np.broadcast_shapes(*map(np.shape, named.values()))",
    ),
)
NO_NEW_BATCH_EFFECT = (
    Edit("models/batches.py", "logs[self.latent[at]])", "logs[self.latent[at]] * (at >= 0))"),
)
ONE_FIT_UNPAIRED = (Edit("analyses/contrasts.py", "if _are_one_fit(a, b):", "if False:"),)
TWO_FITS_PAIRED = (Edit("analyses/contrasts.py", "(given[first:])", "(given[:second])"),)
EVALUATED_TERM = (
    Edit(
        "targets/regression/expressions.py",
        "    tree = _parse(text)",
        "    tree = _parse(text); eval(text, {'x': 1.0})",
    ),
)
ESCAPING_ERROR = (Edit("saving/fits.py", "RuntimeError, TypeError, ", "RuntimeError, "),)


def edited(source: str, edit: Edit) -> str:
    if (count := source.count(edit.old)) != 1:
        raise LookupError(
            f"{edit.old!r} occurs {count} times in gemcmc/{edit.path}, and must occur once. "
            "Bring validation/faults.py up to date with that file."
        )
    return source.replace(edit.old, edit.new)


def plant(edits: tuple[Edit, ...], folder: Path) -> None:
    """Copy the package and its validation into the folder, and make the edits there."""
    for name in ("gemcmc", "validation"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for edit in edits:
        path = folder / "gemcmc" / edit.path
        path.write_text(edited(path.read_text("utf-8"), edit), "utf-8")
