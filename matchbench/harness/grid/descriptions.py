"""Generate a graph, and describe it in plain data from which its cells can be named. This runs on a worker."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance
from matchbench.harness.grid.fits import Fit, algorithm_columns
from matchbench.harness.instances.building.recipes import Recipe, plain_parameters
from matchbench.harness.plugins.targets import Target


class Description(NamedTuple):
    """All that the driver needs to name the cells of a generated graph."""

    digest: str
    """A hash of the graph's content."""
    size: int
    """Its number of vertices plus its number of edges."""
    notes: Sequence[str]
    """The instance's notes for the user."""
    seed: int
    """The seed that drew the graph."""
    parameters: dict[str, Any]
    """The instance's parameters, as plain values."""
    fits: list[Fit | str]
    """For each algorithm, its `Fit`, or the reason why it cannot run on this graph."""

    @classmethod
    def from_json(cls, data: list[Any]) -> "Description":
        description = cls(*data)
        return description._replace(fits=[x if isinstance(x, str) else Fit.from_json(x) for x in data[-1]])


def _fit(label: str, opened: Target, instance: Instance, instance_label: str) -> Fit | str:
    contender = opened.value
    with opened.active():
        try:
            settled = contender.settled(instance, label, instance_label)
        except InputError as error:
            return str(error)
        fit = Fit.of(contender.model, settled, instance)
    if settled is contender.algorithm:
        return fit
    return fit._replace(state=repr(settled), columns=algorithm_columns(settled))


def describe(recipe: Recipe, algorithms: Sequence[tuple[str, Target]]) -> tuple[Description, Instance]:
    """Make a recipe's graph and describe it. `algorithms` are pairs of a label and an opened `Contender`."""
    instance, keys = recipe.made()
    description = Description(
        digest=instance.digest,
        size=instance.n + instance.m,
        notes=instance.notes,
        seed=keys.common.graph.seed,
        parameters=plain_parameters(keys.parameters),
        fits=[_fit(label, opened, instance, recipe.label) for label, opened in algorithms],
    )
    return description, instance
