"""Recipes for the built-in generators' graphs. Any process can rebuild one from a few keys, so none is stored."""

import hashlib
import inspect
from collections import OrderedDict
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import fields
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from matchbench.algorithms.core.errors import require
from matchbench.algorithms.core.instance import Instance
from matchbench.algorithms.core.progress import described
from matchbench.algorithms.jit.sources import PACKAGE
from matchbench.algorithms.models.registry import groups_of_keys
from matchbench.harness.instances.building.points import InstanceGrid, Keys
from matchbench.harness.instances.readers.reading import as_input_error
from matchbench.harness.plugins.faults import explain
from matchbench.harness.plugins.libraries import is_ours

KEPT_SIZE = 500_000
"""A process caches its most recent graphs, up to this many vertices and edges in total."""
_MIN_SIZE = 500
"""A smaller graph counts as this size in the cache, to allow for the fixed overhead of an instance."""


@cache
def generators_version() -> str:
    """A hash of all the code and data that can affect the output of a built-in generator."""
    digest = hashlib.sha256(f"{np.__version__} {metadata.version('networkx')}".encode())
    here = PACKAGE / "harness" / "instances"
    for path in sorted([*(PACKAGE / "algorithms").rglob("*.py"), *here.rglob("*.py"), *here.rglob("*.json")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def is_plain(value: Any) -> bool:
    """Whether a key's value is fully described by its `repr`."""
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "biuf"
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return isinstance(value, int | float | str | range | np.number | None)


def has_recipes(grid: InstanceGrid) -> bool:
    """Whether the grid's graphs depend only on its keys and on matchbench's code. A user's model could change them."""
    generator = grid.target.value
    if not (inspect.isfunction(generator) and is_ours(generator.__module__)):
        return False
    users_keys = (key.name for kind in groups_of_keys() if not is_ours(kind.__module__) for key in fields(kind))
    return all(map(is_plain, grid.given.values())) and grid.given.keys().isdisjoint(users_keys)


def plain_parameters(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters as they are stored in the results: numbers, text and None as they are, and the rest by repr."""
    return {key: x if isinstance(x, int | float | str | None) else repr(x) for key, x in parameters.items()}


def family_hash(generator: Callable[..., Any], parameters: Mapping[str, Any], run_seed: int | None) -> str:
    """A hash that identifies a family's graphs, and can be computed before they are made."""
    keys = sorted(plain_parameters(parameters).items())
    text = repr((generators_version(), generator.__module__, generator.__name__, keys, run_seed))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def building(label: str) -> AbstractContextManager[None]:
    """Report an exception in a generator or a reader as an `InputError` that names the instance."""
    return as_input_error(f"the instance {label} could not be built", describe=explain)


class _GraphCache:
    """The graphs that this process made last. A graph whose cells have just been named is usually simulated next."""

    def __init__(self) -> None:
        self.graphs: OrderedDict[str, Instance] = OrderedDict()
        self._size = 0

    def add(self, instance: Instance) -> None:
        if instance.digest in self.graphs:
            return
        self.graphs[instance.digest] = instance
        self._size += kept_size(instance)
        while self._size > KEPT_SIZE and len(self.graphs) > 1:
            self._size -= kept_size(self.graphs.popitem(last=False)[1])

    def clear(self) -> None:
        self.graphs.clear()
        self._size = 0


def kept_size(instance: Instance) -> int:
    return max(instance.n + instance.m, _MIN_SIZE)


_cache = _GraphCache()
cache_graph = _cache.add
forget_graphs = _cache.clear


class Recipe(NamedTuple):
    """How to make one graph. For a graph of a family, `draw` is its index and `run_seed` is the run's seed."""

    label: str
    generator: Callable[..., Instance]
    values: dict[str, Any]
    draw: int | None = None
    run_seed: int | None = None

    def made(self) -> tuple[Instance, Keys]:
        keys = Keys.of(self.generator, self.values)
        if self.draw is not None:
            keys = keys.of_draw(self.run_seed or 0, self.draw)
        with described(f"making {self.label}", "a smaller instance would shorten it"):
            with building(self.label):
                base = self.generator(**keys.arguments)
            if self.draw is not None:
                keys.require_something_to_draw(self.label, base, is_generated=True)
            instance = keys.common.apply(base, generated=True)
        return instance, keys


class Generated(NamedTuple):
    """The holder of a graph that is rebuilt from its recipe in whichever process needs it."""

    recipe: Recipe
    digest: str
    size: int
    notes: tuple[str, ...]

    def get(self) -> Instance:
        instance = _cache.graphs.get(self.digest)
        if instance is None:
            instance, _ = self.recipe.made()
            require(
                instance.digest == self.digest,
                f"{self.recipe.label} is another graph here than where its cells were named; install the same "
                "libraries on every node, and remove .names from the run folder",
            )
            _cache.add(instance)
        return instance
