"""How a model adds to an instance: its own data (`Part`), and the `instance.*` keys that set them (`InstanceKeys`)."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from matchbench.algorithms.core.errors import InputError, require
from matchbench.algorithms.jit.arrays import Array

if TYPE_CHECKING:
    from matchbench.algorithms.core.instance import Instance

USUAL_MAX_WEIGHT = 1000
"""Random weights are whole numbers from 1 to this, unless `instance.max_weight` is set."""
SomeKeys = TypeVar("SomeKeys", bound="InstanceKeys")


def random_weights(seed: int, max_weight: int, count: int) -> Array:
    """The weights that `instance.weighted` and `instance.max_weight` draw for so many edges."""
    return np.random.default_rng([seed, 2]).integers(1, max_weight, count, endpoint=True)


def read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


def one_for_each(values: ArrayLike, count: int, name: str, most: float) -> Array:
    """A read-only array of `count` numbers from 0 to `most`, made from as many numbers or from one for all."""
    given = np.asarray(values, np.float64)
    require(given.shape in ((), (count,)), f"{name} needs one value, or {count} of them")
    wrong = given[~((given >= 0) & (given <= most))]
    if wrong.size:
        raise InputError(f"{name} must be between 0 and {most:g}, not {wrong.flat[0]:g}")
    is_one_value = given.strides == (0,)
    if is_one_value:
        given = given[:1]
    # Adding 0 makes a copy, and turns -0 into 0. Broadcasting lets one value for all take no memory.
    return read_only(np.broadcast_to(given + 0.0, count))


@dataclasses.dataclass(frozen=True, eq=False)
class Part:
    """What one model adds to a graph, such as lifetimes or patience. A subclass is a frozen dataclass of the data.

    A model lists the names of the parts that it has a meaning for in `Model.takes`, and refuses any other.
    """

    name: ClassVar[str]
    how_to_drop: ClassVar[str]
    """The advice for a user whose model refuses the part."""
    decides_realisations: ClassVar[bool] = True
    """If not, instances that differ only in this part meet the same realisations."""
    directs_edges: ClassVar[bool] = False
    chance_key: ClassVar[str | None] = "p_edge"
    arguments: ClassVar[tuple[str, ...]] = ()
    """Those of its fields that `Instance` takes as arguments of the same name, and shows as attributes."""

    @property
    def is_in_use(self) -> bool:
        """A part may hold a file's values that nothing asks for. It then counts for no hash and no model."""
        return True

    @property
    def is_certain(self) -> bool:
        """Whether the part brings no randomness of its own."""
        return True

    @property
    def allows_parallel_edges(self) -> bool:
        """Whether several edges may have the same ends. `checked` must then refuse those that are true repeats."""
        return False

    @property
    def has_weights(self) -> bool:
        """Whether the part brings weights that the instance's own edges do not show."""
        return False

    def checked(self, instance: "Instance") -> Self:
        """The part as the instance is to keep it. Raises `InputError` if it does not suit the instance's graph."""
        return self

    def for_edges(self, edges: Array) -> Self:
        """The part for a subgraph, which has all the vertices and the edges of these numbers."""
        return self

    def for_vertices(self, vertices: Array) -> Self:
        """The part for the same graph under other numbers, where vertex i is the one that was `vertices[i]`."""
        raise InputError(f"instance.shuffle cannot renumber an instance with {self.name}")

    def graph_content(self) -> bytes | None:
        """What the instance's hash takes in place of its graph, if the part stands for the graph."""
        return None

    def content(self, instance: "Instance") -> Sequence[bytes]:
        """What the instance's hash takes from the part: by default its name and all its fields."""
        pieces = [self.name.encode()]
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                pieces += [f" {field.name}={value.dtype}{value.shape}".encode(), value.tobytes()]
            else:
                pieces.append(f" {field.name}={value!r}".encode())
        return pieces

    def further_content(self, instance: "Instance") -> Sequence[bytes]:
        """What the hash takes from the part without its deciding the realisations."""
        return () if self.decides_realisations else self.content(instance)


class Request(NamedTuple):
    """What one group of keys may need to know of the whole request for an instance."""

    keys: dict[str, Any]
    """The value of every `instance.*` key that all instances take, with `seed` among them."""
    groups: Sequence["InstanceKeys"]
    is_generated: bool
    """Whether a generator made the instance, rather than a file or the caller."""

    def group(self, kind: type[SomeKeys]) -> SomeKeys:
        return next(keys for keys in self.groups if isinstance(keys, kind))


@dataclasses.dataclass(frozen=True)
class InstanceKeys:
    """A model's own `instance.*` keys. A subclass is a frozen dataclass with a field, and a default, for each.

    Every instance takes them, whatever its source. They are checked against their annotations, and can be swept.
    """

    @property
    def uses_seed(self) -> bool:
        """Whether `apply` draws at random, so that `instance.draws` has something to vary."""
        return False

    @property
    def defaults_in_use(self) -> Sequence[str]:
        """The keys that get a column in the results even if they were not typed."""
        return ()

    @property
    def replaced_values(self) -> Sequence[str]:
        """Which of a file's own values the keys replace, such as "p_edge". A reader does not check those."""
        return ()

    @property
    def reader_options(self) -> dict[str, Any]:
        """Fields of the harness's `Reading`, where the keys change how a file is read."""
        return {}

    def reshape(self, instance: "Instance", request: Request) -> "Instance":
        """Change what the graph is, before it is given its chances and weights."""
        return instance

    def apply(self, instance: "Instance", request: Request) -> "Instance":
        """Give the finished graph the model's part, if the keys ask for it."""
        return instance


def check_chances(keys: object, *names: str) -> None:
    """Check those of the named `instance.*` keys that are numbers."""
    for name in names:
        value = getattr(keys, name)
        if isinstance(value, int | float):
            require(0 <= value <= 1, f"instance.{name} must be between 0 and 1, not {value}")


def check_minima(keys: object, **minima: int) -> None:
    """Check the lower limits of those of the named `instance.*` keys that are numbers."""
    for name, minimum in minima.items():
        value = getattr(keys, name)
        if isinstance(value, int | float):
            require(value >= minimum, f"instance.{name} must be at least {minimum}, not {value}")
