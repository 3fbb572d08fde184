"""Run the manual's examples, and check that its API reference is whole."""

import re
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import gemcmc as gm

ROOT = Path(__file__).parent.parent


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if examples(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_run_and_converge(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gm.GemcmcWarning)  # some pages show one on purpose
        warnings.simplefilter("error", gm.ConvergenceWarning)
        for number, example in enumerate(examples(page), start=1):
            exec(compile(example, f"{page.name}, example {number}", "exec"), names)
    plt.close("all")
    assert "gm" in names


def test_every_public_name_is_in_the_reference():
    listed = re.findall(r"^::: .*\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)
    assert set(gm.__all__) - set(listed) == {"__version__"}
    assert all(getattr(gm, name) is not None for name in gm.__all__)
