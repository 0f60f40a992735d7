"""For `make coverage`: the confidence intervals of families of graphs.

G(n, d) whose edges exist with probability p is equivalent to the complete graph whose edges exist with probability d p.
An algorithm that probes in an order of its own cannot tell the two apart, so a long run on the complete graph gives the
family's true values.
"""

import functools
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import matchbench as mb
from matchbench.algorithms.core.protocol import Streams
from matchbench.harness.config.command_keys import RunSettings
from matchbench.harness.config.yaml_files import Catalogue
from matchbench.harness.grid.builder import GridBuilder
from matchbench.harness.grid.cells import Cell
from matchbench.harness.statistics.paired import paired_difference
from matchbench.harness.statistics.scores import Scores, ratio_limits
from matchbench.harness.store.tally import Tally

ALGORITHMS = [{"name": "greedy_commit", "order": "random"}, "ranking"]
REPLICATIONS = 2000
TRUTH_REPLICATIONS = 4_000_000


class Family(NamedTuple):
    n: int
    density: float
    p_edge: float


FAMILIES = {
    "G(30, 0.15), p = 0.5": Family(30, 0.15, 0.5),
    "G(6, 0.5), p = 1": Family(6, 0.5, 1.0),
    "G(7, 0.15), p = 0.8": Family(7, 0.15, 0.8),
}
"""Most graphs of the last family have no path of three edges, so a greedy algorithm rarely loses anything."""


def true_values(family: Family, replications: int = TRUTH_REPLICATIONS) -> dict[str, float]:
    complete = {"name": "complete", "n": family.n, "p_edge": family.density * family.p_edge}
    rows = mb.run(complete, ALGORITHMS, replications=replications, seed=-1, engine="inline", store="summary")
    return {"ratio": rows.ratio[0], "difference": rows.ratio[1] - rows.ratio[0]}


def _tally(cell: Cell) -> Tally:
    streams = Streams.of(cell.realisation_seed, cell.instance)
    model = cell.entry.model
    world = model.world_class(cell.instance)(cell.instance)
    opt = world.optimum(streams.world, 0, cell.replications)
    return Tally.of(1, 0, opt, model.referee(cell.entry.algorithm, world, streams)(0, opt))


@functools.cache
def _catalogue() -> Catalogue:
    return Catalogue()


def estimates(family: Family, draws: int, seed: int) -> dict[str, Sequence[float]]:
    """The ratio and the paired difference, each with its confidence limits, from one run."""
    spec = {"name": "gnp", "draws": draws, **family._asdict()}
    settings = RunSettings(instances=[spec], algorithms=ALGORITHMS, seed=seed, replications=REPLICATIONS)
    cells = GridBuilder(_catalogue()).cells([settings])
    first, second = (
        Scores.of_family([cell.record for cell in own], list(map(_tally, own)))
        for own in (cells[:draws], cells[draws:])
    )
    return {
        "ratio": ratio_limits(first) or (0.5, 0, 1),
        "difference": (paired_difference(second, first) or (0, -1, 1))[:3],
    }


def over_seeds(family: Family, draws: int, seeds: range, pool: Executor) -> dict[str, list[Sequence[float]]]:
    runs = list(pool.map(functools.partial(estimates, family, draws), seeds, chunksize=20))
    return {figure: [run[figure] for run in runs] for figure in runs[0]}
