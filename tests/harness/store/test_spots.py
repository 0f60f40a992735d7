"""Whatever part of a cell has been stored, some of it can be played again."""

from itertools import permutations
from types import SimpleNamespace

import numpy as np

from matchbench.harness.store.tally import Tally, spots_among


def batch(first, stop):
    numbers = np.arange(first, stop)
    outcome = SimpleNamespace(alg=numbers, queries=numbers)
    return Tally(1, spots=spots_among(first, numbers, outcome))


def spots_of(batches):
    total = Tally(1)
    for first, stop in batches:
        total.merge(batch(first, stop))
    return total.spots


def test_a_run_that_stored_only_its_middle_has_replications_to_play_again():
    for batches in permutations([(10_000, 10_001), (10_001, 10_100), (11_000, 11_500)]):
        spots = spots_of(batches)
        assert {number: spot.alg for number, spot in spots.items()} == {x: x for x in range(10_000, 10_008)}


def test_a_finished_cell_keeps_the_same_replications_however_it_was_cut():
    whole = spots_of([(0, 120)])
    for batches in permutations([(0, 50), (50, 60), (60, 100), (100, 120)]):
        assert spots_of(batches) == whole
