"""The manual's Python, the notebook and the example all run."""

import doctest
import re
import shutil
import subprocess
import sys

import control
import nbclient
import nbformat
import numpy as np
import pytest


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/sets.md"])
def test_each_session_of_a_page_prints_what_it_shows(page, root, tmp_path, monkeypatch):
    shutil.copytree(root / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```pycon\n(.*?)```", (root / page).read_text(), re.DOTALL)
    session = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(session)
    assert attempted > 0 and failed == 0


def test_the_notebook_runs_and_shows_its_plots(root):
    notebook = nbformat.read(root / "examples/python/lqr.ipynb", as_version=4)
    nbclient.execute(notebook, timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    kinds = [kind for output in outputs for kind in output.get("data", {})]
    assert kinds.count("image/svg+xml") == 2 and kinds.count("image/png") == 1


def test_the_sweep_runs_on_a_local_cluster(root):
    ended = subprocess.run(
        [sys.executable, root / "examples/python/gain_sweep.py"], capture_output=True, text=True
    )
    found = re.findall(r"gain (\S+): overshoot at most (\S+)", ended.stdout)
    assert ended.returncode == 0 and len(found) == 4, ended.stderr
    # At the samples, the worst case is the free response plus the sum of the pulse response so far.
    cart = control.c2d(control.ss([[0, 1], [0, -0.5]], [[0], [1]], [[1, 0]], 0), 0.05)
    for gain, proved in found:
        closed = cart.A - cart.B @ [[4, float(gain)]]
        rows = np.array([np.linalg.matrix_power(closed, k)[0] for k in range(600)])
        worst = max(rows[1:] @ [-1, 0] + 0.1 * np.cumsum(abs(rows[:-1] @ cart.B)))
        assert worst - 1e-4 <= float(proved) <= worst + 0.02
