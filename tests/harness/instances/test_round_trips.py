import fuzz
import numpy as np
import pytest
from writers import WRITERS, random_graph

import matchbench as mb


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
def test_what_other_libraries_write_is_read_back(tmp_path, name):
    (write, keeps), rng = WRITERS[name], np.random.default_rng(0)
    for _ in range(25):
        graph = random_graph(rng, keeps)
        write(graph, tmp_path / name)
        found = mb.load_instance(tmp_path / name, weighted=True)
        first = name.endswith(("mtx", "npz"))
        names = [str(x) if "labels" in keeps else str([*graph][int(x) - first]) for x in found.labels]
        rows = zip(found.u, found.v, found.weight, found.p_edge, strict=True)
        assert {frozenset((names[u], names[v])): (weight, p) for u, v, weight, p in rows} == {
            frozenset((str(u), str(v))): (
                x["weight"] if "weights" in keeps else 1,
                x["p"] if keeps.endswith(" p") else 1,
            )
            for u, v, x in graph.edges(data=True)
        }


@pytest.mark.slow
def test_a_little_fuzzing(tmp_path):
    assert fuzz.faults(tmp_path, range(3000)) == []
