import pytest

from validation import calibration, controls, faults, fuzz
from validation.controls import CONTROLS, Finding
from validation.kernels import KERNELS
from validation.wider import sweep


def test_a_planted_fault_is_caught():
    section = controls.run(full=False, workers=1)
    assert section.passed, str(section)


@pytest.mark.parametrize("name", CONTROLS)
def test_each_fault_still_fits_the_source_and_faces_a_check_of_the_full_run(name):
    control = CONTROLS[name]
    for edit in control.edits:
        source = (faults.ROOT / "gemcmc" / edit.path).read_text("utf-8")
        compile(faults.edited(source, edit), edit.path, "exec")
    assert control.check in [*calibration.CASES, *KERNELS, *fuzz.TARGETS, *range(sweep.PROBLEMS)]
    if control.check in calibration.CASES:
        assert control.size <= calibration.LONGER.get(control.check, calibration.REPLICATIONS)


@pytest.mark.parametrize("source", ["b = 1", "a = 1; a = 1"])
def test_text_that_is_missing_or_ambiguous_is_an_error(source):
    with pytest.raises(LookupError, match="must occur once"):
        faults.edited(source, faults.Edit("file.py", "a = 1", "a = 2"))


def test_only_the_meant_failure_of_a_sound_check_counts_as_a_catch():
    passes, fails = Finding(False, ""), Finding(True, "")
    stops = Finding(False, "", "an envelope failed to bound its target")
    statistical = CONTROLS["the same, with no bound check"]
    at_run_time = CONTROLS["an envelope 5% too low"]
    assert controls.verdict(statistical, passes, fails) == "caught"
    assert controls.verdict(at_run_time, passes, stops) == "caught"
    for control, sound, faulty in [
        (statistical, passes, passes),
        (statistical, passes, stops),
        (statistical, fails, fails),
        (at_run_time, passes, fails),
        (at_run_time, stops, stops),
    ]:
        assert controls.verdict(control, sound, faulty).startswith("FAILED")
