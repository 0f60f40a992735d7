"""What the driver does with many workers. The pools here are stand-ins, which run their jobs in this process."""

from collections import deque

import pandas as pd
import pytest
from support import assert_same_results, inline

import matchbench as mb
from matchbench.harness.config.command_keys import EngineSettings
from matchbench.harness.engine import driver, ray_engine
from matchbench.harness.engine.batches import Played
from matchbench.harness.engine.inline import InlineEngine
from matchbench.harness.engine.messages import Grow, Ready, Release
from matchbench.harness.search import rounds

GNP = {"name": "gnp", "n": 8, "p_edge": 0.5}


class Pool(InlineEngine):
    """A fake pool in which one job ends at a time, the oldest or the newest. A replication reports `pace` seconds."""

    isolated = True

    def __init__(self, workers, pace=None, newest_first=False):
        super().__init__()
        self._workers = workers
        self._pace = pace
        self._next = -1 if newest_first else 0
        self.busy = []
        """How many workers had a job, each time that one ended."""

    def size(self):
        return self._workers

    def has_room(self):
        return len(self._waiting) < self._workers

    def collect(self, seconds=0.0):
        if not self._waiting:
            return []
        self.busy.append(len(self._waiting))
        ticket, job = self._waiting.pop(self._next)
        result = job("here")
        if isinstance(result, Played):
            paced = [one._replace(cost=self._pace, seconds=self._pace * one.done) for one in result.results]
            result = result._replace(results=paced)
        return [(ticket, result)]


@pytest.fixture
def use(monkeypatch):
    def in_place_of_inline(pool):
        monkeypatch.setattr(driver, "InlineEngine", lambda: pool)
        return pool

    return in_place_of_inline


@pytest.mark.parametrize("graphs", [1, 10, 45])
def test_a_few_graphs_are_shared_among_all_the_workers_but_not_cut_into_tiny_batches(use, tmp_path, graphs):
    grid = GNP | {"seed": list(range(graphs))}
    keys = {"replications": 45_000 // graphs, "batch_seconds": 100}
    inline(grid, "ranking", out=tmp_path / "alone", **keys)
    pool = use(Pool(50, pace=0.001))
    inline(grid, "ranking", out=tmp_path / "pool", **keys)
    assert pool.busy[:50] == [50] * 50
    assert len(pool.busy) < 300
    assert_same_results(tmp_path / "alone", tmp_path / "pool")


def test_short_batches_share_a_job(use):
    pool = use(Pool(2, pace=1e-6))
    inline(GNP | {"seed": list(range(100))}, "ranking", replications=10, batch_seconds=100)
    assert len(pool.busy) < 25


def test_a_search_fills_a_pool_larger_than_its_chains_and_finds_the_same(use, monkeypatch, tmp_path):
    monkeypatch.setattr(rounds, "MAX_ISLAND_CHAINS", 4)
    keys = {"model": "commit", "vertices": 4, "chains": 10, "rounds": 4, "steps": 4, "engine": "inline"}
    alone = mb.search(out=tmp_path / "alone", **keys)
    for newest_first in (False, True):
        pool = use(Pool(20, newest_first=newest_first))
        found = mb.search(out=tmp_path / str(newest_first), **keys)
        pd.testing.assert_series_equal(found.ratio, alone.ratio, check_exact=True)
        assert max(pool.busy) == 20


class FakeLink:
    is_private = False

    def __init__(self, workers):
        self.sent = []
        self._coming = deque([Ready()] * workers)

    def send(self, message):
        self.sent.append(message)

    def receive(self, seconds):
        return self._coming.popleft() if self._coming else None


def test_idle_workers_are_given_back_but_for_one_and_asked_for_again_when_that_has_work(monkeypatch):
    link = FakeLink(10)
    monkeypatch.setattr(ray_engine, "connect", lambda *_: link)
    monkeypatch.setattr(ray_engine, "IDLE_SECONDS", 0.0)
    engine = ray_engine.RayEngine(EngineSettings(address="far:1"), print)
    engine.collect()
    engine.submit("long", str)
    for _ in range(4):
        engine.collect()
    assert link.sent[2:] == [Release(8)]
    engine.submit("new", str)
    assert not engine.has_room()
    engine.collect()
    assert link.sent[-1] == Grow()
