"""The line between the harness and the models."""

import ast
import re

import pytest
from support import ROOT, command, replications, summary

from matchbench.algorithms.jit.sources import PACKAGE
from matchbench.harness.plugins.targets import load_target


def test_the_mathematics_imports_no_harness():
    for path in (PACKAGE / "algorithms").rglob("*.py"):
        assert not re.search(
            r"^\s*(from|import) (ray|hydra|omegaconf|pyarrow|matchbench\.harness)", path.read_text(), re.M
        ), path


def test_the_harness_touches_no_private_name_of_a_model():
    of_libraries = {"_replace", "_asdict", "_fields", "_can_compile", "_exit", "_repair"}
    of_libraries |= {"_instances", "_resolvers"}  # Hydra's and OmegaConf's
    of_libraries |= {"_overload_func", "_impl_cache", "_compiled_overloads", "_defn"}  # Numba's overloads
    of_libraries |= {"_dispatcher", "_frozen", "_lower_me"}  # Numba's ufuncs
    for path in (PACKAGE / "harness").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr) and node.attr not in of_libraries:
                assert ast.unparse(node.value) in ("self", "super()", "cls", "tally", "other", "copy"), (
                    path.name,
                    node.attr,
                )
            if isinstance(node, ast.ImportFrom):
                assert not any(re.match("_[a-z]", alias.name) for alias in node.names), path.name


def test_a_new_model_runs_on_ray_resumes_and_is_reported_beside_another(tmp_path):
    (tmp_path / "conf/experiment").mkdir(parents=True)
    toy = f"{{_target_: '{ROOT}/tests/toy_model.py:Threshold', threshold: [1, 4]}}"
    (tmp_path / "conf/experiment/e.yaml").write_text(
        f"instances: [{{name: path, n: 3}}]\nalgorithms: [{toy}, omniscient]"
    )
    for count in (1000, 3000):
        result = command("run", "experiment=e", "bound=true", f"replications={count}", "out=o", cwd=tmp_path)
        assert result.returncode == 0, result.stderr
    rows = summary(tmp_path / "o")
    assert rows.opt_mean.tolist() == pytest.approx([161 / 36, 161 / 36, 1], abs=0.1)
    assert rows.alg_mean.tolist() == pytest.approx([3.5, 4.25, 1], abs=0.1)
    assert (rows.policy_bound[0], len(replications(tmp_path / "o"))) == (6, 9000)
    assert "node" in (tmp_path / "o/manifest.json").read_text()
    assert "Threshold threshold=4" in (tmp_path / "o/report.html").read_text()


def test_every_target_of_a_released_file_resolves():
    for name in (ROOT / "tests" / "released_targets.txt").read_text().split():
        assert callable(load_target(name).value)
