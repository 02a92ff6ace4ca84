"""The notebooks run from top to bottom in any folder, and are committed as they ran."""

import re

import nbformat
import pytest
from nbclient import NotebookClient
from places import ROOT

import benders_nz

pytestmark = pytest.mark.slow

FOLDER = ROOT / "notebooks"
NOTEBOOKS = sorted(path.stem for path in FOLDER.glob("*.ipynb"))

SMALLER = {
    "a_pypsa_network": 'SHAPE = {"years": 2, "days": 7}',
    "benders_and_extensive_form": 'STUDY, YEAR_COUNTS = "ring", [2, 4]',
    "what_to_build_now": 'CHANGES = {"years": "three_years", "events": "none"}',
}
"""What stands in for the cell of parameters."""


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def pictures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_runs_and_draws_the_pictures_that_it_is_committed_with(name, tmp_path):
    notebook = read(name)
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source = SMALLER[name]
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert pictures(notebook) == pictures(read(name)) >= 3
    assert [output.text for output in outputs(notebook) if output.get("name") == "stderr"] == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_uses_only_public_names_and_shows_no_path(name):
    notebook = read(name)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert set(re.findall(r"benders_nz(?:\.| import )(\w+)", code)) <= {*benders_nz.__all__, "plot"}
    texts = [output.get("text") or output["data"].get("text/plain", "") for output in outputs(notebook)]
    assert not re.search(r"(?<![\w$])/\w+/\w+", "\n".join(texts))
