import dataclasses
import doctest
import inspect
import os
import re
import subprocess
import sys
import typing

import nbclient
import nbformat
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure
from support import ROOT, inline

import matchbench as mb
from matchbench.harness.api import keywords
from matchbench.harness.config.command_keys import SCHEMAS, EngineSettings
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.instances.building.common_keys import common_keys
from matchbench.harness.terminal import console


@pytest.mark.parametrize("name", mb.__all__)
def test_a_public_name_s_example_runs_and_its_parameters_are_explained(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, names = getattr(mb, name), {"mb": mb, "nx": nx, "np": np, "__name__": "example"}
    text = inspect.getdoc(thing)
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, names, name, None, 0))
    assert bool(result.attempted)
    assert result.failed == 0
    if not inspect.isclass(thing) or "Parameters" in text:
        explained = re.findall(r"\w+", " ".join(re.findall(r"^([a-z_, ]+)\n    ", text, re.M)))
        assert sorted(explained) == sorted(inspect.signature(getattr(thing, "py_func", thing)).parameters)


def test_the_reference_has_every_public_name_once():
    listed = re.findall(r"^\.\. auto\w+:: (\w+)$", (ROOT / "docs/reference.rst").read_text(), re.M)
    assert sorted(listed) == sorted(mb.__all__)


@pytest.mark.parametrize("command", SCHEMAS)
def test_every_key_of_a_command_is_a_typed_keyword(command):
    parameters = inspect.signature(getattr(mb, command)).parameters
    typed = {*parameters, *typing.get_args(parameters["options"].annotation)[0].__annotations__}
    keys = {field.name for kind in (SCHEMAS[command], EngineSettings) for field in dataclasses.fields(kind)}
    if "instance" in keys:
        keys |= {*common_keys(), *Catalogue().entry("instance", "file")}
    if command not in ("run", "compare"):
        keys.discard("draws")
    assert keys - typed <= {"name", "instances", "algorithms", "grids", "_target_", "_about_"}
    assert keywords.UNSET is inspect.signature(mb.run).parameters["p_edge"].default


def test_a_type_checker_sees_the_interface(tmp_path):
    calls = [
        'run("path", ["edcs"], p_edge=[0.5], workers=2)',
        "runn(1)",
        'run("path", "edcs", seed="a")',
        'run("path", "edcs", sed=1)',
    ]
    (tmp_path / "use.py").write_text("import matchbench as mb\n" + "".join(f"mb.{call}\n" for call in calls))
    arguments = [
        sys.executable,
        "-m",
        "mypy",
        "--follow-imports=silent",
        f"--config-file={ROOT}/pyproject.toml",
        "use.py",
    ]
    environment = os.environ | {"MYPYPATH": str(ROOT), "MYPY_CACHE_DIR": str(ROOT / ".mypy_cache")}
    output = subprocess.run(arguments, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    assert re.findall(r"use.py:(\d): error", output) == ["3", "4", "5"], output


def test_importing_the_package_imports_nothing_heavy():
    script = "import sys, matchbench; print({'numpy', 'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_counting_a_folder_s_cells_imports_no_model():
    script = "import sys, matchbench.harness.statistics.standing; print('matchbench.algorithms.models' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"


def test_a_summary_is_plotted_by_what_varies():
    table = inline(
        "corona",
        [{"name": "sampling", "rounds": [1, 2]}, {"name": "edcs", "beta": [2, 4]}],
        p_edge=0.5,
        replications=99,
    )
    assert mb.plot(table).axes[0].get_xlabel() == "queries per vertex (mean)"
    axes = Figure().subplots()
    assert mb.plot(table, x="algorithm.beta", ax=axes) is axes.figure
    assert axes.lines[0].get_xydata().tolist() == table[["algorithm.beta", "ratio"]][2:].values.tolist()
    assert "sampling rounds=2" in mb.plot(table, x="algorithm")._repr_svg_()
    with pytest.raises(mb.InputError, match="nothing to draw"):
        mb.plot(table, x="instance.n")


def test_a_long_call_shows_progress(monkeypatch, capsys):
    inline("path", "omniscient", p_edge=0.5)
    assert "%" not in capsys.readouterr().err
    monkeypatch.setattr(console, "_FIRST_LINE", 0)
    inline("path", "omniscient", p_edge=0.5)
    assert "replications: 0%" in capsys.readouterr().err


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    book = nbformat.read(ROOT / "examples/tutorial.ipynb", 4)
    nbclient.NotebookClient(book, resources={"metadata": {"path": tmp_path}}).execute()
    assert "Likeliest" in book.cells[-3].outputs[0].data["image/svg+xml"]
    assert "It loses most on" in "".join(output.get("text", "") for output in book.cells[-1].outputs)
    assert (tmp_path / "queries.pdf").exists()
