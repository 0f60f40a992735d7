"""A worker runs exactly the code that was hashed into its cell's name."""

import os
import pickle

import pytest
from support import ROOT
from user_code import notebook, plan_of, script

import matchbench as mb
from matchbench.harness.config.command_keys import RunSettings
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine.base import Held
from matchbench.harness.engine.batches import Batch, BatchCell, forget_prepared
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.plugins.parcels import Parcel
from matchbench.harness.plugins.targets import load_target
from matchbench.harness.plugins.versions import Code


def reading_weights(folder, more="", lines=""):
    (folder / "weights.txt").write_text("1")
    before = f"import threading, numpy\nK = int(open(r'{folder}/weights.txt').read())\nMORE = {more or None}"
    (folder / "weighed.py").write_text(plan_of("return range(K if MORE is not K else 0)", before) + lines)
    return f"{folder}/weighed.py:A"


def opened_after_the_file_changed(folder, target):
    kind, bundle = load_target(target)
    sent = pickle.dumps(Parcel(kind(), Code(kind, bundle)))
    (folder / "weights.txt").write_text("5")
    return pickle.loads(sent).open().value


def test_a_worker_that_loads_other_weights_takes_the_driver_s_copy(tmp_path):
    assert opened_after_the_file_changed(tmp_path, reading_weights(tmp_path)).plan(None, None) == range(1)


@pytest.mark.parametrize("more", ["threading.Lock()", "numpy.zeros(10**6)"])
def test_a_worker_that_loads_other_weights_and_has_no_copy_says_so(tmp_path, more):
    with pytest.raises(mb.InputError, match="not the one that the cell is named for"):
        opened_after_the_file_changed(tmp_path, reading_weights(tmp_path, more))
    stated = reading_weights(tmp_path, more, " code_version = 1")
    assert opened_after_the_file_changed(tmp_path, stated).plan(None, None) == range(5)


def test_what_cannot_be_sent_is_named():
    before = "import functools, threading\nLOCK = threading.Lock()\n@functools.cache\ndef f(): return LOCK"
    kind = notebook(plan_of("return [0] if f() else []", before))["A"]
    with pytest.raises(mb.InputError, match=r"A cannot be sent to workers, so it needs engine=inline.*lock"):
        pickle.dumps(Parcel(kind(), Code(kind)))


def test_that_fails_no_other_cell_of_the_batch(tmp_path):
    algorithms = [{"_target_": reading_weights(tmp_path, "threading.Lock()")}, "omniscient"]
    cells = GridBuilder(Catalogue()).cells([RunSettings(instances=["path"], algorithms=algorithms)])
    parcels = [BatchCell(cell.id, cell.record.block, cell.entry.parcel, "it") for cell in cells]
    sent = pickle.dumps(
        Batch("a world", Held(cells[0].instance), 0, parcels, 0, 4, 4, 9.0, None, False, True, "a graph")
    )
    (tmp_path / "weights.txt").write_text("5")
    result = pickle.loads(sent)("host")
    forget_prepared()
    assert (list(result.failures), [segment.cell for segment in result.segments]) == ([cells[0].id], [cells[1].id])


KEPT_RAY = """
import functools, os, pathlib, sys, tempfile
import matchbench as mb
from user_code import EDGES, install, plan_of

def mean(algorithm, replications=4):
    return mb.run(EDGES, algorithm, p_edge=1, replications=replications, workers=1, out="o", report=False).alg_mean[0]

class Variable(mb.PlanAlgorithm):
    def plan(self, instance, rng):
        return range(int(os.environ.get("EDGES", 2)) + eval("0"))

os.environ["EDGES"] = "7"
print(mean(Variable))
del os.environ["EDGES"]
print(mean(Variable))

pathlib.Path("weighed.py").write_text(plan_of("return range(K)", "K = int(open('weights.txt').read())"))
for weight, replications in (("1", 4), ("5", 8)):
    pathlib.Path("weights.txt").write_text(weight)
    print(mean({"_target_": "weighed.py:A"}, replications))

@functools.singledispatch
def size(x):
    return sum(map(size, x))

@size.register
def _(x: int):
    return x

class Dispatching(mb.PlanAlgorithm):
    @functools.singledispatchmethod
    def twice(self, x):
        return 2 * x

    def plan(self, instance, rng):
        return range(self.twice(size([1, [2]])))

print(mean(Dispatching))

class Late(mb.PlanAlgorithm):
    def plan(self, instance, rng):
        import sizes
        return range(sizes.K)

site = pathlib.Path("site").resolve()
site.mkdir()
sys.path.append(str(site))
for k in (8, 9):
    install(site, "sizes", f"{k}.0", f"K = {k}" + " " * k)
    print(mean(Late))
"""


@pytest.mark.slow
def test_a_ray_that_is_kept_follows_the_driver(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)
    assert [*map(float, script(tmp_path, KEPT_RAY))] == [7, 2, 1, 5, 6, 8, 9]
