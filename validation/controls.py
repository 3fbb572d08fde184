"""Plant faults in a copy of the package, and require the other checks to catch each one.

A control counts only if the same check, with the same seed and size, passes on the real code.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import gemcmc as gm
from validation import calibration, faults, fuzz, geweke
from validation.calibration import Case
from validation.report import Section, table
from validation.running import mapped, run_alone
from validation.wider import sweep

_MOST_SECONDS = 1800
_IN_THE_COPY = "import sys; from validation.controls import answer; answer(sys.argv[1])"


class Control(NamedTuple):
    edits: tuple[faults.Edit, ...]
    # A case of the calibration, a Geweke kernel, a fuzzed input, or a wider sweep's problem.
    check: Case | str | int
    size: int = 1  # replications, chains or inputs; never more than the full check has
    error: str = ""  # where the check must end in one way, words from its message


class Finding(NamedTuple):
    failed: bool  # as a statistical test
    detail: str
    error: str = ""


_ENVELOPE = "lam under a GE envelope"
CONTROLS = {
    "lam drawn from the stale alpha": Control(faults.STALE_ALPHA, "the whole sweep for GE", 50),
    "an envelope 5% too low": Control(faults.LOW_ENVELOPE, _ENVELOPE, 10, "failed to bound"),
    "the same, with no bound check": Control(
        faults.LOW_ENVELOPE + faults.NO_BOUND_CHECK, _ENVELOPE, 100
    ),
    "a dropped Jacobian, in the slice step": Control(faults.NO_SLICE_JACOBIAN, "lam's slice", 50),
    "a dropped Jacobian, of a SciPy prior": Control(
        faults.NO_PRIOR_JACOBIAN, Case("GE with bounded priors", "complete", "auto"), 400
    ),
    "a gamma shape off by one, in Gibbs": Control(faults.GIBBS_SHAPE, "alpha's gamma", 30),
    "a gamma shape off by one, in independent draws": Control(
        faults.COLLAPSED_SHAPE, Case("GE", "complete", "auto"), 400
    ),
    "censored units treated as failures": Control(
        faults.SURVIVORS_FAIL, Case("GE", "type I", "auto"), 40
    ),
    "one stream shared by all chains": Control(
        faults.SHARED_STREAM, Case("reversed hazard", "complete", "auto"), 1000
    ),
    "a wrong sign in a gradient": Control(faults.GRADIENT_SIGN, 42),
    "a dropped Jacobian, of the fraction": Control(faults.NO_FRACTION_JACOBIAN, 1015),
    "a coefficient left in standardised units": Control(faults.STANDARDISED_SLOPE, 27),
    "no effect for a new batch": Control(faults.NO_NEW_BATCH_EFFECT, 3),
    "a contrast that unpairs two conditions of one fit": Control(faults.ONE_FIT_UNPAIRED, 27),
    "a contrast that pairs the draws of two fits": Control(faults.TWO_FITS_PAIRED, 325),
    "a formula's term run as Python": Control(faults.EVALUATED_TERM, "formulas", 200, "as code"),
    "a TypeError let out of the loader": Control(
        faults.ESCAPING_ERROR, "saved fits, edited", 150, "TypeError"
    ),
}
QUICK_CONTROLS = ["censored units treated as failures"]  # it needs no compilation


def checked(control: Control) -> Finding:
    """Run the control's check on whichever copy of the package this process imported."""
    if isinstance(control.check, int):
        found = sweep.attempt(control.check)
        if off := [fault for fault in found.faults if fault.endswith(" off")]:
            return Finding(True, off[0])
        return Finding(False, found.ending, "" if found.ending == "agreed" else found.ending)
    if control.check in fuzz.TARGETS:
        met = list(fuzz.fuzzed(control.check, control.size).faults)
        meant = next((fault for fault in met if control.error in fault), "; ".join(met))
        return Finding(False, meant or "no fault", meant)
    try:
        if isinstance(control.check, Case):
            result = calibration.calibrated(control.check, control.size)
            p_value, worst = min((p, label) for label, p in result.p_values.items())
            return Finding(not result.passed, f"p = {p_value:.2g}, ranks of {worst}")
        outcome = geweke.outcome_of(control.check, control.size)
    except gm.NumericalError as error:
        return Finding(False, error.problem, error.problem)
    detail = f"p = {outcome.p_value:.2g}, {outcome.worst}"
    return Finding(outcome.p_value < geweke.THRESHOLD, detail)


def answer(name: str) -> None:
    """The subprocess's side of `checked_with_fault`."""
    if Path(gm.__file__).resolve().parent.parent != Path.cwd().resolve():
        raise ImportError(f"The copy with the fault was passed over for {gm.__file__}.")
    print(json.dumps(checked(CONTROLS[name])))


def checked_with_fault(name: str) -> Finding:
    """A copy that crashes raises an error here: that is not a catch."""
    with tempfile.TemporaryDirectory(prefix="gemcmc-control-") as folder:
        faults.plant(CONTROLS[name].edits, Path(folder))
        command = [sys.executable, "-c", _IN_THE_COPY, name]
        done = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, timeout=_MOST_SECONDS
        )
    if done.returncode:
        raise RuntimeError(f"The copy with {name!r} crashed:\n{done.stderr}")
    return Finding(*json.loads(done.stdout))


def verdict(control: Control, sound: Finding, faulty: Finding) -> str:
    if sound.failed or sound.error:
        return "FAILED: the check fails without the fault"
    is_caught = control.error in faulty.error if control.error else faulty.failed
    return "caught" if is_caught else "FAILED: missed"


def run(*, full: bool, workers: int, only: str = "") -> Section:
    names = [name for name in CONTROLS if only in name] if full or only else QUICK_CONTROLS
    rows = mapped(_row, names, workers)
    header = ("planted fault", "check", "without the fault", "with it", "")
    lines = [
        *table(header, rows),
        f"As in the full checks, calibration fails below p = {calibration.THRESHOLD:.2g} "
        f"and Geweke's test below {geweke.THRESHOLD:.2g}.",
    ]
    return Section("Planted faults", lines, all(row[-1] == "caught" for row in rows))


def _row(name: str) -> tuple[object, ...]:
    control = CONTROLS[name]
    sound, faulty = checked(control), checked_with_fault(name)
    if isinstance(control.check, Case):
        check = f"calibration: {control.check} ({control.size:,} replications)"
    elif isinstance(control.check, int):
        check = f"wider sweep: problem {control.check}"
    elif control.check in fuzz.TARGETS:
        check = f"fuzz: {control.check} ({control.size} inputs)"
    else:
        check = f"Geweke: {control.check} ({control.size} chains)"
    without = sound.detail.partition(",")[0]
    return name, check, without, faulty.detail, verdict(control, sound, faulty)


if __name__ == "__main__":
    run_alone(run)
