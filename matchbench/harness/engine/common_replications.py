"""A few replications that every shard plays, so that `merge` can check that the shards agree.

A user's algorithm may read a file that differs from one shard to the next. The cell's name does not show that, and the
shards' own replications do not overlap. So `merge` compares these common replications instead.
"""

from collections.abc import Callable
from typing import Any

from matchbench.algorithms.core.protocol import Streams
from matchbench.harness.engine.driver import Driver, call
from matchbench.harness.engine.jobs import Call, Failure, Task
from matchbench.harness.engine.spot_checks import silenced
from matchbench.harness.engine.watchdog import Watchdog
from matchbench.harness.grid.cells import NamedAlgorithm, content_hash
from matchbench.harness.grid.fits import Contender
from matchbench.harness.grid.run_grid import RunGrid
from matchbench.harness.instances.building.holders import Holder
from matchbench.harness.instances.building.recipes import Recipe
from matchbench.harness.plugins.parcels import copied

_MAX_REPLICATIONS = 32
"""The most common replications of one algorithm on one graph."""
_MAX_SECONDS = 1.0
"""No further common replication is started after this long."""
_TASK = Task("playing the shards' common replications", "engine.time_limit sets a limit", "parts", is_stored=False)


def _play(
    graph: Recipe | Holder, seed: int, contender: Contender, watchdog: Callable[[], Watchdog], checkpoint: Any
) -> tuple[str, list[list[float]]]:
    """Return the graph's hash, and ALG and the number of queries for each of its first few replications."""
    instance = graph.made()[0] if isinstance(graph, Recipe) else graph.get()
    model = contender.model
    world = model.world_class(instance)(instance)
    streams = Streams.of(seed, instance)
    results: list[list[float]] = []
    seconds = 0.0
    with silenced():
        with watchdog():
            replicate = model.referee(copied(contender.settled(instance, "", "")), world, streams)
        while len(results) < _MAX_REPLICATIONS and seconds < _MAX_SECONDS:
            with Watchdog() as optimum_watch:
                optimum = world.optimum(streams.world, len(results), 1)
            with watchdog() as watch:
                outcome = replicate(len(results), optimum)
            seconds += optimum_watch.seconds + watch.seconds
            results.append([float(outcome.alg[0]), int(outcome.queries[0])])
    return instance.digest, results


def play_common_replications(driver: Driver, grid: RunGrid) -> dict[str, Any]:
    """Play each user's algorithm on the first graph of each instance, and return the results for the manifest."""
    asked: list[tuple[NamedAlgorithm, str, int]] = []
    calls: list[Call] = []
    for group in grid.groups:
        requests = {entry.identity_hash: (entry, one.seed) for one in group.requests for entry in one.entries}
        of_users = [(entry, seed) for entry, seed in requests.values() if not entry.code.is_ours]
        if not of_users:
            continue
        graph = grid.first_graph(group)
        for entry, seed in of_users:
            asked.append((entry, group.instances.label, seed))
            calls.append(call(len(calls), _play, graph, seed, entry=entry, task=_TASK))
    played = {}
    for (entry, label, seed), outcome in zip(asked, driver.compute(calls, "common replications"), strict=True):
        # An algorithm that fails here will say so in its own cells.
        if not isinstance(outcome, Failure):
            digest, results = outcome
            names = {"algorithm": entry.label, "instance": label, "code_version": entry.code.version}
            played[content_hash(entry.identity, digest, seed)] = names | {"results": results}
    return played
