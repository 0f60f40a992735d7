"""The user's time limit does not apply to rivals, and a rival that failed once can still be cached later."""

import time

import pytest

import matchbench as mb
from matchbench.algorithms.models.commit.model import Commit
from matchbench.harness.store.parts import segments_of


@pytest.fixture
def compare(tmp_path, monkeypatch):
    monkeypatch.setenv("MATCHBENCH_CACHE", str(tmp_path))
    return lambda **keys: mb.compare("ranking", "three_paths", replications=16, engine="inline", quiet=True, **keys)


def before_set_up(monkeypatch, action):
    """Call `action` whenever the rival two_stage is set up."""
    referee = Commit.referee

    def troubled(self, algorithm, *arguments):
        if type(algorithm).__name__ == "TwoStage":
            action()
        return referee(self, algorithm, *arguments)

    monkeypatch.setattr(Commit, "referee", troubled)


def cached_cells(folder):
    (path,) = folder.glob("rivals-*.parquet")
    return len({segment.cell for segment in segments_of(path.read_bytes())})


def test_a_slow_rival_keeps_its_place(compare, monkeypatch):
    before_set_up(monkeypatch, lambda: time.sleep(0.8))
    assert compare(time_limit=0.5).set_index("algorithm").mean_ratio["two_stage"] == 1


def test_a_rival_that_failed_once_is_cached_the_next_time(compare, monkeypatch, tmp_path):
    with monkeypatch.context() as meanwhile:
        before_set_up(meanwhile, lambda: 1 / 0)
        compare()
    without_it = cached_cells(tmp_path)
    compare()
    assert cached_cells(tmp_path) > without_it
