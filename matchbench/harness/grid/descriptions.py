"""Make a generated graph, and tell in plain data all that its cells are named by. This is work for a worker."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matchbench.algorithms.core.errors import InputError
from matchbench.algorithms.core.instance import Instance
from matchbench.harness.grid.fits import Fit, algorithm_columns
from matchbench.harness.instances.building.recipes import Recipe, plain_parameters
from matchbench.harness.plugins.targets import Target


class Description(NamedTuple):
    digest: str
    size: int
    notes: Sequence[str]
    seed: int
    """The seed that drew the graph."""
    parameters: dict[str, Any]
    fits: list[Fit | str]
    """For each algorithm its fit, or why it cannot run here."""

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
    """`algorithms` are labels, each with an opened `Contender`."""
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
