import warnings

import pytest

import gemcmc as gm
from validation import fuzz


@pytest.mark.parametrize("name", fuzz.TARGETS)
def test_fuzzed_input_gets_an_answer_or_our_own_error(name):
    section = fuzz.run(full=False, workers=1, only=name)
    assert section.passed, str(section)


def run_then_refuse(text):
    eval(text)
    raise gm.GemcmcError("Too late.")


def spin(_):
    while True:
        pass


@pytest.mark.parametrize(
    ("use", "fault"),
    [
        (run_then_refuse, "run as code"),
        (float, "ValueError"),
        (lambda text: warnings.warn(text, RuntimeWarning, stacklevel=1), "RuntimeWarning"),
        (spin, "no answer"),
    ],
)
def test_each_kind_of_fault_is_noticed(monkeypatch, use, fault):
    monkeypatch.setattr(fuzz, "_MOST_SECONDS", 0.2)
    assert fault in fuzz.ending(use, "canary()")
