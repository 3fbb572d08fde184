import json
import math
import shlex
from typing import NamedTuple

import pytest

from gemcmc.cli import main, status


class Done(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(status, "QUIET_SECONDS", math.inf)

    def run_command(line):
        return Done(main(shlex.split(line)), *capsys.readouterr())

    return run_command
