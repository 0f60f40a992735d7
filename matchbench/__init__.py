"""matchbench: how close does a stochastic matching algorithm come to the omniscient optimum?

The names in `__all__` are the public interface. Everything in the sub-packages is private.
They load on first use, so that importing this package costs nothing.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "harness.api": "run exact plan search reproduce report load_instance",
    "algorithms.errors": "InputError IllegalMove",
    "algorithms.instance": "Instance Lifetimes",
    "algorithms.ledger": "coin",
    "algorithms.few_queries.referee": "PlanAlgorithm QueryAlgorithm query",
    "algorithms.commit.referee": "CommitAlgorithm can_probe probe",
    "algorithms.evolving.referee": "EvolvingAlgorithm next_day today is_waiting can_take take",
    "algorithms.matching.matcher": "match",
    "harness.graph_api": "maximum_matching maximum_b_matching matching_probabilities new_matcher fpras",
    "algorithms.formulas": "sampling_rounds crucial_threshold edcs_beta cover_rounds commit_samples",
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names.split()}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'matchbench' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"matchbench.{_MODULES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
