"""The commands, or Python calls, that follow up a loss."""

from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import InputError
from matchbench.harness.comparing.contest import Sampling
from matchbench.harness.comparing.entrants import Entrant
from matchbench.harness.comparing.suites import Case
from matchbench.harness.config.phrasing import Phrasing
from matchbench.harness.search.genomes import SPACES, check_takes_graphs, short_search_like


class Advice(NamedTuple):
    phrasing: Phrasing
    sampling: Sampling

    def run(self, case: Case, entrant: Entrant) -> str:
        """What repeats the very replications of the comparison."""
        keys: dict[str, Any] = {"replications": self.sampling.replications}
        if self.sampling.seed:
            keys["seed"] = self.sampling.seed
        return self.phrasing.command("run", {"instance": case.source.spec, "algorithm": entrant.entry.spec}, keys)

    def search(self, case: Case, entrant: Entrant) -> str | None:
        if entrant.entry.model.name not in SPACES:
            return None
        try:
            check_takes_graphs(entrant.entry)
        except InputError:
            return None
        keys = short_search_like(case.source.instance)
        if self.phrasing.in_python:
            keys |= {"out": "found"}
        return self.phrasing.command("search", {"algorithm": entrant.entry.spec}, keys)
