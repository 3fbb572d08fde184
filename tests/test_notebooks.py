import os
import re
from pathlib import Path

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))
MACHINE_PATH = re.compile(
    r"(?<![\w.])/(home|Users|root|tmp|var|work|opt)/|site-packages|[A-Z]:\\\\"
)

every_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """One kernel for all, since starting it and importing cost more than most notebooks do."""
    manager = KernelManager()
    inline = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    manager.start_kernel(cwd=str(tmp_path_factory.mktemp("notebooks")), env=inline)
    yield manager
    manager.shutdown_kernel(now=True)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def complaints(notebook):
    return [o for o in outputs(notebook) if o.output_type == "error" or o.get("name") == "stderr"]


def test_the_notebooks_are_found():
    assert len(NOTEBOOKS) >= 4


@every_notebook
def test_the_stored_outputs_are_one_clean_run_and_small(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert pictures(notebook)
    assert not complaints(notebook)
    assert path.stat().st_size < 1_000_000
    assert not MACHINE_PATH.search(re.sub(r'"image/png": ".*"', "", path.read_text("utf-8")))


@every_notebook
def test_it_runs_without_warnings_and_gives_every_output(path, kernel):
    stored, fresh = (nbformat.read(path, as_version=4) for _ in range(2))
    fresh.cells.insert(0, nbformat.v4.new_code_cell("%reset -f"))
    client = NotebookClient(fresh, km=kernel, timeout=900)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
    assert not [c for c in complaints(fresh) if "Warning" in c.text]
    assert pictures(fresh) == pictures(stored)
    for before, after in zip(stored.cells, fresh.cells[1:], strict=True):
        assert after.get("outputs") or not before.get("outputs"), before.source
