"""Large grids: their graphs are made by the workers, while the first batches run, and not again on resuming."""

import pandas as pd
import pytest
from support import assert_same_results, inline, summary

import matchbench as mb
from matchbench.harness.engine import driver, naming
from matchbench.harness.engine.base import Lost
from matchbench.harness.engine.batches import Batches
from matchbench.harness.engine.inline import InlineEngine
from matchbench.harness.grid.requests import Group
from matchbench.harness.instances.building import holders
from matchbench.harness.instances.building.recipes import Recipe
from matchbench.harness.store import names

GNP = {"name": "gnp", "n": 8, "p_edge": 0.5}
GRIDS = {
    "seeds": GNP | {"seed": list(range(30)), "density": [0.3, 0.6]},
    "families": GNP | {"draws": 25, "n": [6, 8]},
    "graphs that are often equal": GNP | {"n": 3, "density": 0.9, "seed": list(range(30))},
}
ALGORITHMS = ["sampling", "ranking"]


@pytest.fixture(autouse=True)
def no_grid_is_small(monkeypatch):
    monkeypatch.setattr(naming, "_SMALL_GRID", 0)


@pytest.fixture
def made(monkeypatch):
    """The recipes of the graphs that this process makes."""
    recipes = []
    make = Recipe.made
    monkeypatch.setattr(Recipe, "made", lambda recipe: recipes.append(recipe) or make(recipe))
    return recipes


class Backwards(InlineEngine):
    """Five workers, of which the last to be given a job is the first to finish. Some jobs are lost."""

    isolated = True

    def __init__(self):
        super().__init__()
        self.kinds = []

    def size(self):
        return 5

    def has_room(self):
        return len(self._waiting) < 5

    def collect(self, seconds=0.0):
        if not self._waiting:
            return []
        ticket, job = self._waiting.pop()
        self.kinds.append(type(job))
        return [(ticket, Lost("killed", 0.0) if len(self.kinds) % 7 == 0 else job("here"))]


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_names_results_and_order_are_those_of_a_driver_that_builds_every_graph(tmp_path, monkeypatch, grid):
    with monkeypatch.context() as patch:
        patch.setattr(Group, "can_be_named_apart", False)
        inline(grid, ALGORITHMS, replications=100, out=tmp_path / "built")
    monkeypatch.setattr(driver, "InlineEngine", Backwards)
    inline(grid, ALGORITHMS, replications=100, out=tmp_path / "named")
    assert_same_results(tmp_path / "built", tmp_path / "named")
    assert summary(tmp_path / "built").cell.tolist() == summary(tmp_path / "named").cell.tolist()


def test_the_first_batches_run_before_the_last_graphs_are_made(tmp_path, monkeypatch, made):
    known = []
    play = Batches.__call__
    monkeypatch.setattr(Batches, "__call__", lambda job, host: known.append(len(made)) or play(job, host))
    inline(GNP | {"seed": list(range(300))}, "ranking", replications=10, out=tmp_path)
    assert known[0] < 30


@pytest.mark.parametrize("grid", GRIDS.values(), ids=GRIDS)
def test_resuming_makes_no_graph_that_is_finished(tmp_path, made, grid):
    first = inline(grid, ALGORITHMS, replications=100, out=tmp_path)
    made.clear()
    again = inline(grid, ALGORITHMS, replications=100, out=tmp_path)
    assert made == []
    pd.testing.assert_frame_equal(first, again)


def test_a_larger_grid_makes_only_its_new_graphs_and_damaged_names_are_found_again(tmp_path, made):
    inline(GNP | {"seed": list(range(20))}, ALGORITHMS, replications=10, out=tmp_path)
    made.clear()
    larger = inline(GNP | {"seed": list(range(25))}, ALGORITHMS, replications=10, out=tmp_path)
    assert sorted(recipe.values["seed"] for recipe in made) == list(range(20, 25))
    for path in (tmp_path / names.FOLDER).iterdir():
        path.write_bytes(path.read_bytes().replace(b"8", b"9"))
    again = inline(GNP | {"seed": list(range(25))}, ALGORITHMS, replications=10, out=tmp_path)
    pd.testing.assert_frame_equal(larger, again)


def test_on_ray_the_driver_makes_only_the_first_graph(tmp_path, made):
    mb.run(GRIDS["families"], ALGORITHMS, replications=100, workers=2, report=False, out=tmp_path / "ray")
    assert len(made) == 1
    inline(GRIDS["families"], ALGORITHMS, replications=100, out=tmp_path / "inline")
    assert_same_results(tmp_path / "inline", tmp_path / "ray")


def test_a_bad_point_late_in_a_grid_is_named_and_what_was_done_is_kept(cli, tmp_path):
    grid = "instance=gnp", "instance.n=8", "instance.density=[0.5,7]", "instance.seed=[range(0,60)]"
    code, printed = cli("run", *grid, "algorithm=ranking", "replications=10", "engine=inline", "out=a")
    assert code == 2
    assert "density" in printed
    assert "Traceback" not in printed
    for status in (mb.status("a"), mb.status("a", all_rows=True)):
        assert [status[key] for key in ("state", "cells", "replications_wanted")] == ["failed", 120, None]
    assert summary(tmp_path / "a").replications.sum() > 0


def test_instances_beyond_the_shelf_s_memory_give_the_same_results(tmp_path, monkeypatch):
    markets = {"name": "market", "horizon": 10, "seed": [1, 2, 3, 4]}
    inline(markets, "market_greedy", replications=20, out=tmp_path / "memory")
    loaded = []
    load = holders.Shelf.load
    monkeypatch.setattr(holders, "MAX_IN_MEMORY", 0)
    monkeypatch.setattr(holders.Shelf, "load", lambda shelf, offset: loaded.append(offset) or load(shelf, offset))
    inline(markets, "market_greedy", replications=20, out=tmp_path / "disk")
    assert len(set(loaded)) >= 4
    assert_same_results(tmp_path / "memory", tmp_path / "disk")
