"""A stored result is used again only if nothing that decides it has changed."""

import importlib
import json
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest
from support import parts, summary
from user_code import HEAD, mean, notebook, plan_of, script

import matchbench as mb
from matchbench.harness.plugins.parcels import Parcel
from matchbench.harness.plugins.versions import Code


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


@pytest.mark.slow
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


@pytest.mark.slow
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
    cell["K"] = "three"
    with pytest.raises(mb.InputError, match="play no longer compiles"):
        mean(cell["A"], tmp_path)


@pytest.mark.parametrize("body", ["with LOCK: return [0]", "return eval('[0]')"])
def test_code_that_cannot_be_inspected_is_computed_again_with_a_note(tmp_path, capsys, body):
    cell = notebook(plan_of(body))
    cell["LOCK"] = threading.Lock()
    assert mean(cell["A"], tmp_path) == mean(cell["A"], tmp_path) == [1]
    assert len(parts(tmp_path)) == 2
    assert capsys.readouterr().err.count("whether A has changed cannot be told") == 2


def test_labels_are_never_merged_in_silence(tmp_path, tmp_path_factory, capsys):
    a, b, c = ({"name": "sampling", "label": label} for label in "abc")
    # A run that has to compile its kernels says so.
    mean(a, tmp_path_factory.mktemp("first"))
    capsys.readouterr()
    for algorithms in ([a, b], [b], [b, a]):
        mean(algorithms, tmp_path)
        assert summary(tmp_path).algorithm.tolist() == ["a", "b"]
    assert (len(parts(tmp_path)), capsys.readouterr().err) == (1, "")
    mean(c, tmp_path)
    assert "note: c on Instance is the stored a on Instance under another name" in capsys.readouterr().err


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


def test_a_class_s_own_reduce_hides_nothing(tmp_path):
    source = plan_of("return range(self._k)") + " def __init__(self, k=0): self._k = k\n"
    kind = notebook(source + " def __reduce__(self): return type(self), (self._k,)")["A"]
    assert [mean(kind(k), tmp_path) for k in (1, 2)] == [[1], [2]]
    cell = notebook(plan_of("return range(ONE.k)", "class One:\n def __reduce__(self): return One, ()\nONE = One()"))
    for cell["ONE"].k in (3, 4):
        assert mean(cell["A"], tmp_path) == [cell["ONE"].k]


def test_a_target_sees_a_helper_on_the_path_that_is_reloaded(tmp_path, monkeypatch):
    (tmp_path / "lib").mkdir()
    monkeypatch.syspath_prepend(tmp_path / "lib")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "user.py").write_text(plan_of("return range(reloaded.K)", "import reloaded"))
    for k in (1, 2):
        (tmp_path / "lib/reloaded.py").write_text(f"K = {k}")
        importlib.reload(importlib.import_module("reloaded"))
        assert mean({"_target_": f"{tmp_path}/user.py:A"}, tmp_path / "o") == [k]


@pytest.mark.slow
def test_the_text_of_a_module_counts_whose_only_work_is_to_patch_another(tmp_path):
    (tmp_path / "user.py").write_text(plan_of("return range(math.patched)", "import math, patch"))
    text = (
        f"{HEAD}import user\nprint(mb.run('complete', user.A, engine='inline', out='o', report=False).queries_mean[0])"
    )
    for k in ("1.0", "2.0"):
        (tmp_path / "patch.py").write_text(f"import math\nmath.patched = int({k}){'#' * int(k[0])}")
        assert script(tmp_path, text.replace("engine=", "replications=4, engine=")) == [k]


@pytest.mark.parametrize(
    "helper",
    [
        "@numba.vectorize\ndef f(x): return x + K",
        "@numba.vectorize(['int64(int64)'])\ndef f(x): return x + K",
        "@numba.vectorize\ndef g(x): return x + K\n@numba.njit\ndef f(x): return g(x)",
        "@numba.extending.register_jitable\ndef g(x): return x + K\n@numba.njit\ndef f(x): return g(x)",
        "def g(x): pass\n@numba.extending.overload(g)\ndef _(x): return lambda x: x + K\n"
        "@numba.njit\ndef f(x): return g(x)",
    ],
    ids=["ufunc", "declared ufunc", "ufunc in njit", "jitable", "overload"],
)
def test_numba_s_other_functions_see_a_global_that_is_changed(tmp_path, helper):
    cell = notebook(plan_of("return range(f(0))", f"import numba.extending\nK = 9\n{helper}"))
    for cell["K"] in (1, 2, 2):
        assert mean(cell["A"], tmp_path) == [cell["K"]]
    assert len(parts(tmp_path)) == 2


@pytest.mark.slow
def test_numba_s_cache_does_not_outlive_a_file_that_is_read_at_import(tmp_path):
    source = COMPILED.replace("from limit import limit", "K = int(open('k.txt').read())").replace("limit()", "K")
    (tmp_path / "compiled.py").write_text(source)
    text = f"{HEAD}edges = mb.Instance(60, range(30), range(30, 60))\n"
    text += "print(mb.run(edges, {'_target_': 'compiled.A'}, replications=2, engine='inline').alg_mean[0])"
    for k in "15":
        (tmp_path / "k.txt").write_text(k)
        assert script(tmp_path, text) == [f"{k}.0"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "body"),
    [
        ("from scipy.stats import norm\nD = norm(2, 1)", "return range(int(norm.cdf(9) + D.mean()))"),
        ("from random import shuffle", "shuffle([1, 2])\n  return range(3)"),
        ("from numpy.random import shuffle", "shuffle([1, 2])\n  return range(3)"),
        ("import re\nR = re.compile('abc')", "return range(len(R.pattern))"),
        (
            "from scipy.special import expit\nimport logging\nL = logging.getLogger('x')",
            "return range(3 * bool(L and expit))",
        ),
        ("import torch\nT = torch.nn.Linear(1, 1, bias=False)\nT.weight.data[:] = 3", "return range(int(T.weight))"),
    ],
    ids=["scipy", "random", "numpy", "pattern", "ufunc", "torch"],
)
def test_what_libraries_make_resumes_in_a_new_process(tmp_path, before, body):
    if "torch" in before:
        pytest.importorskip("torch")
    text = plan_of(body, before)
    text += "print(mb.run('complete', A, replications=4, engine='inline', out='o', report=False).queries_mean[0])"
    assert script(tmp_path, text) == script(tmp_path, text) == ["3.0"]
    assert len(parts(tmp_path / "o")) == 1
    if "torch" in before:
        assert script(tmp_path, text.replace("= 3", "= 2")) == ["2.0"]


@pytest.mark.parametrize(
    ("before", "dependency"),
    [
        ("import threading\nX = threading.Lock()", "a lock"),
        ("import numpy\nX = numpy.frompyfunc(lambda x: x, 1, 1)", "a ufunc"),
        ("from importlib import import_module as X", "import_module"),
        ("from sys import modules as X", "sys.modules"),
    ],
)
def test_an_untracked_target_is_recomputed_until_its_own_class_states_a_version(tmp_path, capsys, before, dependency):
    def stored(lines):
        (tmp_path / "untracked.py").write_text(plan_of("return [0] if X else []", before) + lines)
        assert mean({"_target_": f"{tmp_path}/untracked.py:A"}, tmp_path / "o") == [1]
        return len(parts(tmp_path / "o")), f"cannot be told (it uses {dependency}" in capsys.readouterr().err

    assert [stored(""), stored("")] == [(1, True), (2, True)]
    assert [stored(f" code_version = {number}") for number in (1, 1, 2)] == [(3, False), (3, False), (4, False)]
    assert stored(" code_version = 2\nclass A(A): pass") == (5, True)


def test_a_search_with_an_unforeseen_import_is_not_stored(tmp_path, capsys):
    body = "return range(instance.m * pickle.loads(b'cfar_away\\nK\\n.'))"
    (tmp_path / "user.py").write_text(plan_of(body, "import pickle"))
    lowest = []
    for k in (0, 1):
        (tmp_path / "far_away.py").write_text(f"K = {k}")
        options = {"vertices": 3, "rounds": 1, "chains": 1, "steps": 3, "replications": 64, "engine": "inline"}
        lowest.append(mb.search({"_target_": f"{tmp_path}/user.py:A"}, out=tmp_path / "o", **options).ratio.max())
        assert "it imports far_away in a way that cannot be foreseen" in capsys.readouterr().err
    assert lowest[0] == 0 < lowest[1]
    assert all('"genome"' not in path.read_text() for path in (tmp_path / "o/tasks").iterdir())
