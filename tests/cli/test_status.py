import threading

import pytest

from gemcmc.cli import status


@pytest.mark.parametrize(("quiet", "is_shown"), [(0.0, True), (1e6, False)])
def test_only_long_work_says_what_it_is_doing(monkeypatch, quiet, is_shown):
    lines, told = [], threading.Event()
    monkeypatch.setattr(status, "tell", lambda line: (lines.append(line), told.set()))
    monkeypatch.setattr(status, "QUIET_SECONDS", quiet)
    monkeypatch.setattr(status, "_TICK", 0.001)
    threads = threading.active_count()
    with status.Status("Fitting"):
        told.wait(30 if is_shown else 0.05)
    assert [line.split()[0] for line in lines] == ["Fitting…"] * is_shown
    assert threading.active_count() <= threads
