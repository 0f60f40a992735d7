import pickle
import subprocess
import sys

import networkx as nx
import numba
import numpy as np
import pytest
from support import ROOT, inline, summary

import matchbench as mb
from matchbench.harness.plugins.parcels import Parcel
from matchbench.harness.plugins.targets import load_target
from matchbench.harness.plugins.versions import Code

SOURCE = """
import matchbench as mb
from {helper} import EDGES

class Mine(mb.PlanAlgorithm):
    def plan(self, instance, rng):
        return EDGES[:{count}]
"""


def write_plugin(folder, name, count, edges):
    (folder / f"{name}.py").write_text(SOURCE.format(helper=f"{name}_helper", count=count))
    (folder / f"{name}_helper.py").write_text(f"EDGES = {edges}")
    return f"{folder / name}.py:Mine"


def test_editing_the_file_or_what_it_imports_makes_new_cells(tmp_path):
    rows = []
    for count, edges in ((1, [0, 2]), (2, [0, 2]), (2, [0, 1]), (1, [0, 2])):
        target = {"_target_": write_plugin(tmp_path, "edited", count, edges)}
        rows.append(inline("path", target, replications=5, out=tmp_path / "o").iloc[0])
    assert [row.alg_mean for row in rows] == [1, 2, 1, 1]
    assert len({row.cell for row in rows}) == 3
    assert rows[0].cell == rows[3].cell


def test_a_parcel_opens_where_its_files_do_not_exist(tmp_path):
    kind, bundle = load_target(write_plugin(tmp_path, "sent", 2, [4, 5, 6]))
    parcel = pickle.dumps(Parcel(kind(), Code(kind, bundle)))
    for path in tmp_path.glob("*.py"):
        path.unlink()
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).open().value.plan(None, None))"
    assert subprocess.run([sys.executable, "-c", script], input=parcel, capture_output=True).stdout == b"[4, 5]\n"


def test_a_class_redefined_in_a_notebook_makes_new_cells(tmp_path):
    means = []
    for edges in ([0], [0, 2]):
        notebook = {"__name__": "notebook", "mb": mb}
        exec(f"class Mine(mb.PlanAlgorithm):\n def plan(self, instance, rng): return {edges}", notebook)
        means.append(inline(nx.path_graph(4), notebook["Mine"], replications=5, out=tmp_path).alg_mean[0])
    assert means == [1, 2]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("class Mine(", "line 1"),
        ("class Mine: pass", "must subclass"),
        ("", "no Mine"),
        ("1 / 0", "ZeroDivisionError"),
    ],
)
def test_a_faulty_plugin_is_bad_input(cli, tmp_path, source, message):
    (tmp_path / "faulty.py").write_text(source)
    code, text = cli("run", "instance=path", "algorithm._target_=faulty.Mine")
    assert code == 2
    assert message in text


def test_an_installed_generator_is_a_target_and_gets_the_seed():
    instance = mb.load_instance({"_target_": "networkx.barabasi_albert_graph", "n": 30, "m": 2})
    assert instance.digest == mb.load_instance(nx.barabasi_albert_graph(30, 2, seed=0)).digest
    assert sys.modules["networkx"] is nx


def test_the_examples(cli, tmp_path):
    code, text = cli(
        "run",
        "--config-dir",
        ROOT / "examples/conf",
        "experiment=mine",
        "engine=inline",
        "report=false",
        "out=o",
    )
    assert code == 0, text
    ratio = summary(tmp_path / "o").groupby("algorithm").ratio.mean()
    assert ratio["likeliest"] > ratio["sampling"]
    assert ratio["lonely_first"] > ratio["greedy_commit"]
    assert ratio["hesitant"] > 0.5


def test_the_kernel_can_be_called_from_compiled_code():
    @numba.njit
    def size(matcher, edges):
        matcher.edges[: len(edges)] = edges
        return mb.match(matcher, len(edges), 0)

    assert size(mb.new_matcher(mb.load_instance(nx.petersen_graph())), np.arange(15)) == 5


def test_the_api_names_a_wrong_argument():
    with pytest.raises(mb.InputError, match="did you mean 'replications'"):
        mb.run(nx.path_graph(3), "sampling", replicatons=3)


def test_an_annotation_may_name_what_only_a_type_checker_imports(tmp_path):
    annotation = "Missing" if sys.version_info >= (3, 14) else "'Missing'"
    source = "import dataclasses, matchbench as mb\n@dataclasses.dataclass\nclass A(mb.PlanAlgorithm):\n"
    source += f" k: {annotation}\n def plan(self, instance: {annotation}, rng): return range(self.k)"
    (tmp_path / "annotated.py").write_text(source)
    for _ in range(2):
        row = inline("path", {"_target_": f"{tmp_path}/annotated.py:A", "k": 2}, replications=2, out=tmp_path / "o")
    assert (row.queries_mean[0], len(summary(tmp_path / "o"))) == (2, 1)
