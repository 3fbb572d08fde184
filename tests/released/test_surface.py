"""A program written against a release keeps working."""

import json
import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import gemcmc as gm
from tests.released import surface

HERE = Path(__file__).parent
FROZEN = json.loads((HERE / "surface.json").read_text("utf-8"))


def still_serves(before, now):
    """Every call that suited the arguments `before` suits those of `now`."""
    takes_any = any(each.startswith("**") for each in now)
    optional = {each.strip("*="): each.endswith("=") or each.startswith("**") for each in now}
    old, new = ([each.rstrip("=") for each in side if each[0] != "*"] for side in (before, now))
    known = {each.strip("*=") for each in before}
    return (
        new[: len(old)] == old
        and (takes_any or known <= set(optional))
        and all(optional.get(each.strip("*="), True) for each in before if each.endswith("="))
        and all(is_optional for name, is_optional in optional.items() if name not in known)
    )


@pytest.mark.parametrize("now", [["b", "a"], ["a", "b"], ["a", "b=", "*c"], ["a"], ["a", "*b="]])
def test_a_changed_signature_is_noticed(now):
    assert still_serves(["a", "b="], ["a", "b=", "*c="])
    assert not still_serves(["a", "b="], now)


def test_names_and_arguments():
    now = surface.names()
    assert not set(FROZEN["names"]) - set(now)
    assert not [name for name, then in FROZEN["names"].items() if not still_serves(then, now[name])]


def test_flags_and_their_choices():
    now = surface.flags()
    assert not set(FROZEN["flags"]) - set(now)
    assert not [
        flag for flag, then in FROZEN["flags"].items() if now[flag] and {*then} - {*now[flag]}
    ]


@pytest.mark.parametrize("line", FROZEN["keys"])
def test_json_keys(line):
    now = surface.keys(line)
    assert not [key for key in FROZEN["keys"][line] if not any(n.startswith(key) for n in now)]


@pytest.mark.parametrize("path", sorted(HERE.glob("examples/*.txt")), ids=lambda path: path.stem)
def test_released_examples_run(path, tmp_path, monkeypatch):
    """Those that today's manual and notebooks still hold word for word run with them."""
    root, examples = HERE.parent.parent, re.split("^# ---\n", path.read_text("utf-8"), flags=re.M)
    manual = "".join(
        page.read_text("utf-8") for page in [root / "README.md", *root.glob("docs/*.md")]
    )
    for notebook in root.glob("notebooks/*.ipynb"):
        cells = json.loads(notebook.read_text("utf-8"))["cells"]
        manual += "".join("".join(cell["source"]) + "\n" for cell in cells)
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__, "display": repr}
    if all(example in manual for example in examples):
        pytest.skip("runs as part of the manual")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", gm.ConvergenceWarning)
        for example in examples:
            exec(compile(example, path.name, "exec"), names)
    plt.close("all")
    assert "gm" in names
