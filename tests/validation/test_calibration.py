from validation import calibration


def test_a_slice_of_the_calibration_passes():
    section = calibration.run(full=False, workers=1)
    assert section.passed, str(section)
    for sampler in ("independent", "independence-metropolis", "gibbs"):
        assert f" {sampler}" in next(line for line in section.lines if line.startswith("Fits"))


def test_both_methods_meet_every_model_and_every_kind_of_censoring():
    for method in ("auto", "gibbs"):
        cases = [case for case in calibration.CASES if case.method == method]
        assert {case.model for case in cases} == set(calibration.MODELS)
        assert {case.scheme for case in cases} == set(calibration.SCHEMES)
    assert set(calibration.QUICK_CASES) <= set(calibration.CASES)
