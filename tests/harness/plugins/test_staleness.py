"""A stored result is used again only if nothing that decides it has changed."""

import importlib
import json
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
from support import inline, parts, summary

import matchbench as mb
from matchbench.harness.plugins.parcels import Code, Parcel

EDGES = mb.Instance(60, range(30), range(30, 60))
HEAD = "import matchbench as mb\n"


def mean(algorithm, out, **options):
    return inline(EDGES, algorithm, p_edge=1, replications=4, out=out, **options).alg_mean.tolist()


def plan_of(body, before=""):
    return f"{HEAD}{before}\nclass A(mb.PlanAlgorithm):\n def plan(self, instance, rng):\n  {body}\n"


def notebook(source):
    exec(source, cell := {"__name__": "__main__"})
    return cell


def script(folder, text, *arguments):
    (folder / "script.py").write_text(text)
    result = subprocess.run([sys.executable, "script.py", *arguments], cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def test_two_files_of_one_name_are_two_algorithms(cli, tmp_path):
    source = f"{HEAD}from dataclasses import dataclass\n@dataclass\nclass A(mb.PlanAlgorithm):\n k: int = 0\n"
    source += " def plan(self, instance, rng):\n  import size\n  return range(size.N + self.k)\n"
    for number in (1, 2):
        (tmp_path / f"v{number}").mkdir()
        (tmp_path / f"v{number}/algo.py").write_text(source)
        (tmp_path / f"v{number}/size.py").write_text(f"N = {number}")
    (tmp_path / "c/experiment").mkdir(parents=True)
    (tmp_path / "c/experiment/e.yaml").write_text("algorithms: [{_target_: v1/algo.py:A}, {_target_: v2/algo.py:A}]")
    common = (
        "instance=complete",
        "instance.n=4",
        "algorithm.k=2",
        "engine=inline",
        "replications=4",
        "report=false",
        "out=o",
    )
    code, text = cli("run", "-cd", "c", "experiment=e", *common)
    assert (code, summary(tmp_path / "o").queries_mean.tolist(), text.count(" A (")) == (0, [3, 4], 2)
    cli("run", "algorithm._target_=v2/algo.py:A", *common)
    assert summary(tmp_path / "o").query("current").queries_mean.tolist() == [4]
    assert "algo" not in sys.modules


@pytest.mark.parametrize(
    "source",
    [
        "def make(k):\n class A(mb.PlanAlgorithm):\n  def plan(self, instance, rng): return range(k)\n return A\nA "
        "= make(#)",
        plan_of("return range(self.k)") + " k = #",
        plan_of("return range(K)", "K = #"),
        plan_of("return helper()", "import numpy as np\nK = np.array([#])\ndef helper(): return range(K[0])"),
        plan_of("return [e for e in range(30) if e < T['k']()]", "T = {'k': lambda k=#: k}"),
        plan_of("return range(f())", "import functools\n@functools.cache\ndef f(): return #"),
        plan_of("return range(len(G))", "import networkx as nx\nG = nx.path_graph(#)"),
        plan_of("return range(self._k)") + " def __init__(self): self._k = 0\nA = A()\nA._k = #",
    ],
    ids=["closure", "attribute", "global", "helper", "default", "cached", "graph", "private"],
)
def test_whatever_a_class_uses_is_part_of_its_name_and_nothing_else_is(tmp_path, source):
    def made(k):
        return notebook(HEAD + source.replace("#", str(k)))["A"]

    assert mean([made(1), made(28)], tmp_path) == [1, 28]
    stored = parts(tmp_path)
    assert (mean(made(28), tmp_path), parts(tmp_path)) == ([28], stored)
    assert mean(made(5), tmp_path) == [5]


def test_a_global_that_is_changed_between_calls(tmp_path):
    cell = notebook(plan_of("return range(K)"))
    for cell["K"] in (1, 2):
        assert mean(cell["A"], tmp_path) == [cell["K"]]


def test_a_script_s_argument_counts_and_the_script_resumes(tmp_path):
    text = plan_of("return range(K)", "import sys\nK = int(sys.argv[1])")
    text += "print(mb.run('complete', A, replications=4, engine='inline', out='o', report=False).queries_mean[0])"
    assert [script(tmp_path, text, k) for k in "121"] == [["1.0"], ["2.0"], ["1.0"]]
    assert len(parts(tmp_path / "o")) == 2


def test_a_module_that_is_edited_runs_and_is_stored_as_it_is_in_memory(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "unreloaded_part.py").write_text("J = 0")
    source = plan_of("import unreloaded_part\n  return range(K + unreloaded_part.J)", "K = #")
    (tmp_path / "unreloaded.py").write_text(source.replace("#", "1"))
    module = importlib.import_module("unreloaded")
    (tmp_path / "unreloaded.py").write_text(source.replace("#", "2"))
    assert mean(module.A, tmp_path / "o") == [1]
    (tmp_path / "unreloaded_part.py").write_text("J = 10")
    worker = (
        "import pickle, sys\nt = pickle.load(sys.stdin.buffer).open()\nwith t.active(): print(len(t.value.plan(0, 0)))"
    )
    parcel = pickle.dumps(Parcel(module.A(), Code(module.A)))
    assert (
        subprocess.run([sys.executable, "-c", worker], input=parcel, cwd=tmp_path, capture_output=True).stdout == b"1\n"
    )
    assert mean(importlib.reload(module).A, tmp_path / "o") == [2]


COMPILED = f"""{HEAD}import numba
from limit import limit

class A(mb.CommitAlgorithm):
    def prepare(self, instance):
        return 0

    @staticmethod
    @numba.njit(cache=True)
    def play(game, state):
        for edge in range(limit()):
            mb.probe(game, edge)
"""


def test_numba_s_cache_does_not_outlive_an_edit(tmp_path):
    (tmp_path / "compiled.py").write_text(COMPILED)
    text = f"{HEAD}import compiled\nedges = mb.Instance(60, range(30), range(30, 60))\n"
    text += "for a in {'_target_': 'compiled.A'}, compiled.A:\n"
    text += " print(mb.run(edges, a, replications=2, engine='inline').alg_mean[0])"
    for k in ("1.0", "22.0"):
        (tmp_path / "limit.py").write_text(f"import numba\n@numba.njit\ndef limit(): return {k[:-2]}")
        assert script(tmp_path, text) == [k, k]


def test_compiled_code_sees_a_global_that_is_changed(tmp_path):
    cell = notebook(COMPILED.replace("from limit import limit", "").replace("limit()", "K").replace("(cache=True)", ""))
    for cell["K"] in (1, 2):
        assert mean(cell["A"], tmp_path) == [cell["K"]]


@pytest.mark.parametrize("body", ["with LOCK: return [0]", "return eval('[0]')"])
def test_what_cannot_be_told_is_computed_again_and_said(tmp_path, capsys, body):
    cell = notebook(plan_of(body))
    cell["LOCK"] = threading.Lock()
    assert mean(cell["A"], tmp_path) == mean(cell["A"], tmp_path) == [1]
    assert len(parts(tmp_path)) == 2
    assert capsys.readouterr().err.count("whether A has changed cannot be told") == 2


def test_labels_are_never_merged_in_silence(tmp_path, capsys):
    a, b, c = ({"name": "sampling", "label": label} for label in "abc")
    for algorithms in ([a, b], [b], [b, a]):
        mean(algorithms, tmp_path)
        assert summary(tmp_path).algorithm.tolist() == ["a", "b"]
    assert (len(parts(tmp_path)), capsys.readouterr().err) == (1, "")
    mean(c, tmp_path)
    assert "c on Instance is the stored a on Instance under another name" in capsys.readouterr().err


def test_another_numpy_recomputes_only_what_draws_from_it(tmp_path, capsys, monkeypatch):
    algorithms = [{"name": "edcs", "order": ["listed", "random"]}, "sampling"]
    mean(algorithms, tmp_path)
    monkeypatch.setattr(np, "__version__", "9.9")
    mean(algorithms, tmp_path)
    assert summary(tmp_path).current.tolist() == [True, False, True, True]
    assert "1 stored cell is computed again: they draw from NumPy" in capsys.readouterr().err
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"libraries": {"numpy": "1.0"}}))
    mean(algorithms, tmp_path)
    assert "was written with NumPy 1.0" in capsys.readouterr().err
