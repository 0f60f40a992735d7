"""Save the instances on which an algorithm failed during a search, and print commands that reproduce the failures."""

from pathlib import Path
from typing import Any

from matchbench.algorithms.core.instance import Instance
from matchbench.harness.config.phrasing import Phrasing
from matchbench.harness.engine.jobs import Failure
from matchbench.harness.grid.cells import NamedAlgorithm
from matchbench.harness.instances.readers.graphs.networks import to_node_link
from matchbench.harness.search.chain import genome_of
from matchbench.harness.search.goal import Goal
from matchbench.harness.store.files import write_json
from matchbench.harness.terminal.console import tell

_MAX_REPORTED = 3
"""The most distinct failures that one search reports."""
_RARE_REPLICATIONS = 1_000_000
"""The size of the run that is suggested for a failure that no sample has shown."""


def store_instance(folder: Path, goal: Goal, instance: Instance) -> dict[str, Any]:
    """Write an instance into the folder, and return the keys that read it back."""
    path = folder / f"{goal.model}-{instance.digest[:8]}.json"
    write_json(path, to_node_link(instance, model=goal.model))
    return {"path": str(path)} | goal.instance_keys


class Failures:
    """Reports each distinct place in the code at which the algorithm failed. `lines` has a summary line for each."""

    def __init__(
        self, folder: Path, goal: Goal, entry: NamedAlgorithm | None, phrasing: Phrasing, time_limit: float | None
    ) -> None:
        self._folder = folder / "failing"
        self._goal = goal
        self._entry = entry
        self._phrasing = phrasing
        limit_key = "time_limit" if phrasing.in_python else "engine.time_limit"
        self._limit: dict[str, Any] = {limit_key: time_limit} if time_limit else {}
        self._label = entry.label if entry else "the best policy"
        self._places: set[tuple[str, ...]] = set()
        self.lines: list[str] = []
        self.tried = 0
        """The approximate number of instances that were tried by the chains that had a failure."""

    def _command(self, keys: dict[str, Any], failure: Failure) -> str:
        goal = self._goal
        specs = {"instance": {"name": "file"} | keys}
        if self._entry:
            specs["algorithm"] = self._entry.spec
        if goal.exact:
            return self._phrasing.command("exact", specs, self._limit | ({} if self._entry else {"model": goal.model}))
        if failure.replication is None or "time limit" in failure.message:
            # Suggest a run: a replay has no time limit, and would crash if the algorithm kills its process.
            # A failure that only the list of all outcomes has met is a rare one.
            is_rare = failure.partial["failing"]["is_listed"] and "time limit" not in failure.message
            run = {"seed": goal.sampling_seed, "replications": _RARE_REPLICATIONS if is_rare else goal.replications}
            return self._phrasing.command("run", specs, run | self._limit)
        return self._phrasing.command("run", specs, {"seed": goal.sampling_seed, "replay": failure.replication})

    def _is_new(self, failure: Failure) -> bool:
        place = ("anywhere",) if "time limit" in failure.message else failure.frames
        is_new = place not in self._places and len(self._places) < _MAX_REPORTED
        self._places.add(place)
        return is_new

    def add(self, failures: list[Failure]) -> None:
        """Report the failures of one round. Where several have the same traceback, the smallest instance is saved."""
        for failure in failures:
            self.tried += max(failure.partial["failing"]["after"], 1) if failure.partial else 1
            if failure.partial is None and self._is_new(failure):
                self.lines.append(f"a chain of {self._label} was lost with its round's work: {failure.message}")
                tell(self.lines[-1])
        on_instances = [(self._goal.space.build(genome_of(x.partial["failing"])), x) for x in failures if x.partial]
        for instance, failure in sorted(on_instances, key=lambda pair: pair[0].m):
            if not self._is_new(failure):
                continue
            keys = store_instance(self._folder, self._goal, instance)
            self.lines.append(f"{self._label} on {keys['path']}: {failure.message}")
            tell(f"{self._label} failed on {keys['path']}:")
            tell(failure.traceback or failure.message)
            tell("The search goes on without such instances. This plays it again:")
            tell(f"  {self._command(keys, failure)}")
