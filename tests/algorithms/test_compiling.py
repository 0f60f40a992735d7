import gc
import os
import pickle
import shutil
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numba
import psutil
import pytest
from support import PLUGINS, command, inline

import matchbench as mb
from matchbench.algorithms.core import streams
from matchbench.algorithms.jit.cache import compilations, drop_damaged
from matchbench.algorithms.jit.decorators import _infrequent_gc
from matchbench.algorithms.jit.sources import PACKAGE
from matchbench.algorithms.kernels.matching import cardinality, dual_search
from matchbench.harness.config.command_keys import RunSettings
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.engine import rehearsal
from matchbench.harness.engine.inline import InlineEngine
from matchbench.harness.engine.session import Session
from matchbench.harness.grid.builder import GridBuilder

RUN = "run", "instance=path", "instance.p_edge=0.5", "algorithm=sampling", "replications=50", "report=false"


def test_an_edit_changes_the_cache_of_the_modules_that_reach_it_and_no_other(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "matchbench", ignore=shutil.ignore_patterns("__pycache__"))
    script = """
from matchbench.algorithms.jit.sources import module_digest
for name in ("models.commit.two_stage", "kernels.matching.heap"):
    print(module_digest(f"matchbench.algorithms.{name}"))
"""

    def digests():
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path).split()

    two_stage, heap = digests()
    with open(tmp_path / "matchbench/algorithms/kernels/matching/blossom.py", "a") as file:
        file.write("# An edit.\n")
    new_two_stage, new_heap = digests()
    assert new_two_stage != two_stage
    assert new_heap == heap


def test_only_the_cache_files_that_are_cut_short_are_dropped(tmp_path):
    whole = pickle.dumps(list(range(100)))
    files = {"whole.nbc": whole, "cut.nbc": whole[:-9], "whole.nbi": whole + whole, "cut.nbi": whole}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    drop_damaged(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["whole.nbc", "whole.nbi"]


def test_a_cache_that_names_a_type_that_has_moved_is_filled_again(tmp_path):
    script = """
import sys
import numpy as np
from matchbench.algorithms.core.ledger import coin
from matchbench.algorithms.jit.arrays import records
kinds = __import__(sys.argv[1])
print(coin(kinds.Game(kinds.Ledger(records(1, own="u8", tossed="i8")))))
"""
    kinds = "from collections import namedtuple as nt\nGame = nt('Game', 'ledger')\nLedger = nt('Ledger', 'state')"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    printed = []
    for module in ("before", "after"):
        (tmp_path / f"{module}.py").write_text(kinds)
        printed.append(subprocess.check_output([sys.executable, "-c", script, module], cwd=tmp_path, env=environment))
        (tmp_path / f"{module}.py").unlink()
    assert printed[0] == printed[1]


def test_what_is_compiled_ahead_is_what_a_matching_then_calls():
    """A wrong guess at the arguments' types would compile a second version, and save no time."""
    cardinality.compile_core()
    dual_search.compile_stage()
    for weight in (None, [1, 2, 3]):
        mb.maximum_matching(mb.load_instance("path"), weight=weight)
    for function in (cardinality._greedy, cardinality.fill_rows, dual_search.run_stage):
        assert len(list(Path(function.stats.cache_path).glob(f"*.{function.__name__}-*.nbc"))) == 1


def test_a_rehearsal_plays_each_kind_of_built_in_algorithm_once_and_ends_its_processes(monkeypatch):
    settings = RunSettings(
        instances=[{"name": "complete", "n": [20, 30], "p_edge": 0.5}],
        algorithms=["ranking", {"name": "sampling", "rounds": [1, 2]}, {"_target_": f"{PLUGINS}:Troubled"}],
    )
    cells = GridBuilder(Catalogue()).cells([settings])
    first, *plays = pickle.loads(pickle.dumps(rehearsal._pieces(cells)))
    assert first is cardinality.compile_core
    assert [type(play.args[1]).__name__ for play in plays] == ["Sampling", "Ranking"]
    for play in plays:
        play()

    monkeypatch.setattr(rehearsal, "MAX_PROCESSES", 4)
    monkeypatch.setattr(rehearsal, "usable_cores", lambda: 3)
    before = set(psutil.Process().children())
    with closing(rehearsal.Rehearsal(cells)) as side_by_side:
        side_by_side.begin()
        assert len(set(psutil.Process().children()) - before) == 2
    assert set(psutil.Process().children()) <= before


@pytest.mark.slow
def test_a_rehearsal_leaves_its_kernels_in_the_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert rehearsal._launch([cardinality.compile_core]).wait() == 0
    assert list(tmp_path.rglob("cardinality._greedy-*.nbc"))


@pytest.mark.parametrize("is_cache_empty", [True, False])
def test_a_run_begins_a_rehearsal_at_once_only_if_nothing_was_ever_compiled(monkeypatch, is_cache_empty):
    inline("path", "ranking", replications=1)
    begun = []
    monkeypatch.setattr(rehearsal.Rehearsal, "begin", lambda self: begun.append(self))
    monkeypatch.setattr(compilations, "latest", lambda: 0.0 if is_cache_empty else 1.0)
    inline("path", "ranking", replications=1)
    assert len(begun) == is_cache_empty


@pytest.mark.parametrize("has_compiled_before", [False, True])
def test_a_rehearsal_of_the_cells_begins_if_a_worker_compiles_for_their_bounds(monkeypatch, has_compiled_before):
    inline("path", "ranking", replications=1)
    compiled_at = [1.0]
    begun = []
    collect = InlineEngine.collect

    def collect_after_compiling_once(engine):
        if len(compiled_at) == 1:
            compiled_at.append(time.time() + 1)
        return collect(engine)

    open_as_usual = Session.__init__

    def open_after_compiling(session, *arguments):
        open_as_usual(session, *arguments)
        session._said_compiling = has_compiled_before

    monkeypatch.setattr(Session, "__init__", open_after_compiling)
    monkeypatch.setattr(InlineEngine, "isolated", True)
    monkeypatch.setattr(InlineEngine, "collect", collect_after_compiling_once)
    monkeypatch.setattr(compilations, "latest", lambda: compiled_at[-1])
    monkeypatch.setattr(rehearsal.Rehearsal, "begin", lambda self: begun.append(len(self._cells)))
    assert inline("path", "ranking", replications=1, bound=True).policy_bound[0] == 2
    assert begun == [1]


def test_a_kernel_is_compiled_with_the_garbage_collector_held_back(monkeypatch):
    set_to = []
    monkeypatch.setattr(gc, "set_threshold", lambda *thresholds: set_to.append(thresholds))
    streams.mix.compile((numba.uint64,))
    assert set_to == [(100_000,), gc.get_threshold()]


def test_compiling_leaves_the_garbage_collector_as_it_was():
    before = gc.get_threshold()
    with pytest.raises(KeyError), _infrequent_gc():
        assert gc.get_threshold() != before
        raise KeyError
    assert gc.get_threshold() == before


@pytest.mark.slow
def test_a_run_compiles_only_what_it_needs_or_finds_damaged_and_says_so_even_with_the_jit_disabled(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": "1"}
    first, second = (command(*RUN, env=environment, cwd=tmp_path) for _ in range(2))
    assert (first.returncode, first.stdout) == (0, second.stdout), first.stderr
    assert (first.stderr.count("Compiling"), second.stderr.count("Compiling")) == (1, 0)
    modules = {path.name.partition(".")[0] for path in (tmp_path / "cache").rglob("*.nbi")}
    assert "cardinality" in modules
    assert modules.isdisjoint({"dual_search", "lanes"})
    # Each kind of file is damaged in each way, as by a full disk or a crash.
    for ending in ("nbi", "nbc"):
        for number, path in enumerate(sorted((tmp_path / "cache").rglob(f"*.{ending}"))):
            whole = path.read_bytes()
            path.write_bytes([b"", whole[: len(whole) // 2], bytes(len(whole))][number % 3])
        mended, again = (command(*RUN, env=environment, cwd=tmp_path) for _ in range(2))
        assert mended.stdout == first.stdout
        assert "Compiling" in mended.stderr
        assert "Compiling" not in again.stderr
