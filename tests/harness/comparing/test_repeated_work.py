"""The analysis of a graph that all algorithms share is computed once, and is freed with the graph."""

import gc
import weakref
from collections import Counter

import matchbench as mb
from matchbench.algorithms.kernels.exchange import survey


def test_each_pool_of_a_large_family_is_surveyed_once_for_all_the_rivals(monkeypatch):
    surveys = Counter()
    estimate = survey._estimate_among

    def counted(instance, *arguments):
        surveys[instance] += 1
        return estimate(instance, *arguments)

    monkeypatch.setattr(survey, "_estimate_among", counted)
    pools = {"name": "cycle_and_chain", "n": 4, "p_arc": 0.5, "shuffle": True, "draws": 12}
    mb.compare("sampling", pools, replications=24, engine="inline", cache=False)
    assert len(surveys) >= 12
    assert set(surveys.values()) == {1}


def test_its_survey_does_not_keep_a_pool_in_memory():
    pool = mb.load_instance({"name": "cycle_and_chain", "n": 4, "p_arc": 0.5})
    assert survey.listable_cycles(pool) == 1
    reference = weakref.ref(pool)
    del pool
    gc.collect()
    assert reference() is None
